#include "bridge/commissioning/doctor/meter_clock.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "bridge/base/clock.h"
#include "bridge/base/text.h"
#include "bridge/base/wall_clock.h"
#include "bridge/commissioning/doctor/cures.h"
#include "bridge/commissioning/doctor/wording.h"
#include "bridge/model/meter_time.h"
#include "bridge/poll/clock_sync.h"

namespace meterbridge::commissioning {
namespace {

constexpr Duration clock_tolerance = 2min;

/// Such as "10 minutes behind".
std::string describe_offset(Duration ahead) {
    const double minutes = to_seconds(std::chrono::abs(ahead)) / 60;
    auto amount = fmt::format("{:.0f} minutes", minutes);
    if (minutes >= 120) amount = format_rough(std::round(minutes / 6) / 10, "hours");
    if (minutes >= 48 * 60) amount = fmt::format("{:.0f} days", minutes / (24 * 60));
    return amount + (ahead < 0s ? " behind" : " ahead");
}

/// Whether the offset suggests another time zone, as it is close to a multiple of `step`.
bool is_zone_offset(Duration ahead, Duration step) {
    const auto offset = std::chrono::abs(ahead);
    return offset < 15h && (offset + clock_tolerance) % step <= 2 * clock_tolerance;
}

/// Whether the bridge sets the clock of `device`, which may be null, when it reads these registers.
bool is_set_by_bridge(const config::BusDevicePtr& device, const modbus::Registers& registers, const Clock& clock) {
    const auto point = device ? device->find_role(model::Role::clock) : std::nullopt;
    return point && poll::clock_correction(device, device->point(*point).group, registers, clock);
}

/// For a bridge that does not know the site's time zone, and so must not set the clock.
void advise_on_zone(const config::BusDevice& device, std::optional<Duration> ahead, model::Catalog& catalog,
                    Finding& finding) {
    finding.detail += " The bridge does not know the site's time zone, so it has compared with UTC.";
    finding.advice = "Give the device the site's time zone by name, such as Europe/Berlin, and check again.";
    if (!ahead || !is_zone_offset(*ahead, 1h)) return;
    auto settings = device.settings;
    // The signs of these zones are inverted: Etc/GMT-1 is one hour ahead of UTC.
    settings.timezone = fmt::format("Etc/GMT{:+}", -std::chrono::round<std::chrono::hours>(*ahead).count());
    if (!try_settings(settings, catalog)) return;
    finding.advice =
        "If the meter shows the right local time, give the device its time zone. A name such as Europe/Berlin is best, "
        "because it follows summer time. A fixed difference from UTC will do for now.";
    finding.settings = {{{"timezone"}, settings.timezone}};
}

}  // namespace

Findings check_meter_clock(const config::BusDevicePtr& device, const modbus::Registers& registers, const Clock& clock,
                           model::Catalog& catalog) {
    const auto& register_map = *device->unfitted_map;
    const auto index = register_map.find_point("clock");
    if (!index) return {};
    const auto& point = register_map.points[*index];
    if (point.field.kind != model::Kind::time || registers.find(point.range).empty()) return {};
    if (is_unset(clock.wall())) {
        return {{"clock", Verdict::unsure, "The computer that runs the bridge does not know the time.",
                 "Set the computer's clock, or connect it to a time server, and check again."}};
    }
    auto shown = model::to_text(model::Decoder(register_map, registers).value(*index));
    const auto& layout = point.field.layout;
    const auto zone = device->zone();
    const auto ahead = model::time_between(layout, model::format_meter_time(layout, clock.wall(), zone), shown, zone);
    if (ahead && std::chrono::abs(*ahead) <= clock_tolerance)
        return {{"clock", Verdict::ok, "The meter's clock is right to within two minutes."}};

    std::ranges::replace(shown, 'T', ' ');
    Finding finding{
        .check = "clock",
        .verdict = Verdict::fault,
        .detail = ahead ? fmt::format("The meter's clock shows {}, which is {}.", shown, describe_offset(*ahead))
                        : "The meter's clock has not been set.",
        .about_installation = true};
    if (is_set_by_bridge(device, registers, clock))
        return {
            {"clock", Verdict::ok, finding.detail + " The bridge is configured to set it, and does so when it runs."}};
    if (model::falls_back_to_utc(zone)) {
        advise_on_zone(*device, ahead, catalog, finding);
        return {finding};
    }
    finding.advice = ahead && is_zone_offset(*ahead, 30min)
                         ? "It may have missed a change of summer time. If it is meant to keep another time zone, give "
                           "the device that zone. Otherwise, set the clock on the meter"
                         : "Set the clock on the meter";
    auto synced = device->settings;
    synced.clock_sync = 10s;
    const bool can_sync = is_set_by_bridge(try_settings(synced, catalog), registers, clock);
    finding.advice += can_sync ? ", or let the bridge keep it right." : ".";
    if (can_sync) finding.settings = {{{"clock_sync"}, true}};
    return {finding};
}

}  // namespace meterbridge::commissioning
