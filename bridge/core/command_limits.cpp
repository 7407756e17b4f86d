#include "bridge/core/command_limits.h"

#include <fmt/core.h>

namespace meterbridge {

std::optional<CommandFailure> address_clash(const Command& command, const config::Bus& bus) {
    if (command.write().changes != "address" || command.arguments.empty()) return std::nullopt;
    const auto new_address = model::number_in(command.arguments[0]);
    if (!new_address) return std::nullopt;
    for (const auto& other : bus.devices) {
        const auto address = other->settings.address;
        if (address == command.device->settings.address || address != *new_address) continue;
        return CommandFailure{
            CommandError::bad_value,
            fmt::format("{} has the address {} on this bus; choose a free one", other->name(), address)};
    }
    return std::nullopt;
}

}  // namespace meterbridge
