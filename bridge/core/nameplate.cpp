#include "bridge/core/nameplate.h"

#include <algorithm>

namespace meterbridge {
namespace {

std::optional<std::string> nameplate_text(const DeviceSnapshot& snapshot, model::Role role) {
    const auto& device = *snapshot.device;
    const auto index = device.find_role(role);
    if (!index || !device.point(*index).is_published()) return "";
    const auto current = snapshot.value(*index);
    if (model::is_known(current.value)) return model::to_text(current.value);
    const bool may_be_read_later = !current.time || !snapshot.online.value_or(false);
    if (may_be_read_later && device.is_updated_regularly(device.point(*index).group)) return std::nullopt;
    return "";
}

}  // namespace

Nameplate nameplate_of(const DeviceSnapshot& snapshot) {
    return {nameplate_text(snapshot, model::Role::serial_number),
            nameplate_text(snapshot, model::Role::software_version),
            nameplate_text(snapshot, model::Role::hardware_version)};
}

bool has_nameplate_value(const Reading& reading) {
    return std::ranges::any_of(reading.device->groups()[reading.group].points, [&](size_t index) {
        const auto role = reading.device->point(index).role;
        return role == model::Role::serial_number || role == model::Role::software_version ||
               role == model::Role::hardware_version;
    });
}

}  // namespace meterbridge
