#include "bridge/poll/clock_sync.h"

#include "bridge/base/log.h"

namespace meterbridge::poll {

std::optional<Command> clock_correction(const config::BusDevicePtr& meter, const Reading& reading,
                                        const modbus::Registers& registers, const Clock& clock) {
    const auto& device = *meter;
    const auto index = device.settings.clock_sync ? device.find_role(model::Role::clock) : std::nullopt;
    if (!index || !is_plausible(reading.time)) return std::nullopt;
    const auto& point = device.register_map->points[*index];
    if (point.group != reading.group || registers.find(point.range).empty()) return std::nullopt;
    const auto shown = model::Decoder(*device.register_map, registers).value(*index);
    const auto& layout = point.field.layout;
    // An impossible time, which gives no drift, is a clock that was never set.
    const auto ahead = model::time_between(layout, model::format_meter_time(layout, reading.time, device.zone()),
                                           model::to_text(shown), device.zone());
    if (ahead && std::chrono::abs(*ahead) < device.settings.clock_sync) return std::nullopt;
    // A machine that has booted without the time is behind, so unless a time service vouches for it, it never puts a
    // clock back by more than drift or summer time explain.
    if (!clock.synchronised() && ahead && (*ahead > 1h + 5min || !layout.has('D'))) {
        log_debug("{}: its clock is not set, as this machine's own is not synchronised", device.name());
        return std::nullopt;
    }
    return Command{{0, device.name(), point.name}, meter, *index,
                   {model::Value("now")},          {},    clock.now() + command_lifetime};
}

}  // namespace meterbridge::poll
