#include "bridge/commissioning/doctor/meter_clock.h"

#include <fmt/core.h>

#include "bridge/base/clock.h"
#include "bridge/base/text.h"
#include "bridge/model/meter_time.h"

#include "bridge/base/wall_clock.h"

namespace meterbridge::commissioning {

Findings check_meter_clock(const config::BusDevice& device, const modbus::Registers& registers, WallTime now) {
    const auto index = device.unfitted_map->find_point("clock");
    if (!index) return {};
    const auto& point = device.unfitted_map->points[*index];
    if (point.field.kind != model::Kind::time || registers.find(point.range).empty()) return {};
    const auto shown = model::to_text(model::Decoder(*device.unfitted_map, registers).value(*index));
    const auto& layout = point.field.layout;
    const auto ahead =
        model::time_between(layout, model::format_meter_time(layout, now, device.zone()), shown, device.zone());
    std::string how_to_set = point.write ? "set it with `meterbridge write clock now`, and keep it with clock_sync"
                                         : "set it on the meter's panel";
    if (model::falls_back_to_utc(device.zone()))
        how_to_set += ". This machine's zone is UTC or missing, so first configure the timezone, or set TZ";
    Finding finding{"clock", Verdict::fault, "it holds no valid time", how_to_set, true};
    if (is_unset(now)) {
        finding = {"clock", Verdict::unsure, "this machine does not know the time"};
    } else if (ahead) {
        const auto offset = std::chrono::abs(*ahead);
        finding.detail =
            fmt::format("it shows {}, {} {} this machine", shown, offset == 0s ? "0s" : format_duration(offset),
                        *ahead < 0s ? "behind" : "ahead of");
        if (offset <= 2min) finding = {"clock", Verdict::ok, finding.detail};
        // An offset within two minutes of a multiple of half an hour suggests another time zone.
        if (offset > 2min && offset < 15h && (offset + 2min) % 30min <= 4min)
            finding.advice = "if it keeps another zone's time, name that as the device's timezone; else " + how_to_set;
    }
    return {finding};
}

}  // namespace meterbridge::commissioning
