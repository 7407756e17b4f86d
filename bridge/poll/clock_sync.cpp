#include "bridge/poll/clock_sync.h"

#include <algorithm>

#include "bridge/base/log.h"
#include "bridge/base/wall_clock.h"

namespace meterbridge::poll {

std::optional<Command> clock_correction(const config::BusDevicePtr& device, size_t group,
                                        const modbus::Registers& registers, const Clock& clock) {
    const auto max_drift = device->settings.clock_sync;
    if (!max_drift) return std::nullopt;
    const auto index = device->find_role(model::Role::clock);
    if (!index) return std::nullopt;
    const auto& point = device->point(*index);
    if (point.group != group || registers.find(point.range).empty()) return std::nullopt;
    const auto status = wall_clock_status(clock);
    if (status == WallClockStatus::unset) return std::nullopt;

    const auto& layout = point.field.layout;
    const auto our_time = model::format_meter_time(layout, clock.wall(), device->zone());
    const auto meter_time = model::to_text(model::Decoder(*device->register_map, registers).value(*index));
    // Empty if the meter shows an impossible time. Its clock was then never set, and any time is better.
    const auto meter_ahead_by = model::time_between(layout, our_time, meter_time, device->zone());
    if (meter_ahead_by && std::chrono::abs(*meter_ahead_by) < *max_drift) return std::nullopt;

    // A machine that has booted without the time is behind. So unless NTP confirms our time, a meter's clock is put
    // back only as far as drift and summer time explain. If the meter's clock has no date, we cannot tell who is
    // behind.
    if (status != WallClockStatus::synchronised && meter_ahead_by &&
        (*meter_ahead_by > 1h + 5min || !layout.has('D'))) {
        log_debug("{}: its clock is not set, as this machine's own is not synchronised", device->name());
        return std::nullopt;
    }
    return Command{.id = {.device = device->name(), .point = point.name},
                   .device = device,
                   .point = *index,
                   .arguments = {model::Value("now")},
                   .expires = clock.now() + command_lifetime,
                   .origin = CommandOrigin::clock_sync};
}

void warn_if_clock_gets_utc(const Command& command) {
    // clock_sync has had its warning when the configuration was loaded.
    if (command.origin == CommandOrigin::clock_sync || command.target().role != model::Role::clock) return;
    if (std::ranges::count(command.arguments, model::Value("now")) == 0) return;
    if (!model::falls_back_to_utc(command.device->zone())) return;
    log_warning("{}: \"now\" sets the clock to UTC, {}. Without a configuration, set the environment variable TZ.",
                command.device->name(), model::utc_fallback_advice);
}

}  // namespace meterbridge::poll
