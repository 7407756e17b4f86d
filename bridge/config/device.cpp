#include "bridge/config/device.h"

namespace meterbridge::config {

std::optional<size_t> Device::find_group(std::string_view group_name) const {
    for (size_t i = 0; i < groups().size(); ++i) {
        if (groups()[i].name == group_name) return i;
    }
    return std::nullopt;
}

std::optional<size_t> Device::find_point(std::string_view point_name) const {
    for (size_t i = 0; i < point_count(); ++i) {
        if (point(i).name == point_name && !point(i).hidden) return i;
    }
    return std::nullopt;
}

Strings Device::point_names() const {
    Strings names;
    for (size_t i = 0; i < point_count(); ++i) {
        if (!point(i).hidden) names.push_back(point(i).name);
    }
    return names;
}

bool Device::has_left_out(std::string_view point_name) const {
    for (size_t i = 0; i < point_count(); ++i) {
        if (point(i).name == point_name && point(i).left_out) return true;
    }
    return false;
}

std::optional<size_t> Device::find_role(model::Role role) const {
    for (size_t i = 0; i < point_count(); ++i) {
        if (point(i).role == role) return i;
    }
    return std::nullopt;
}

}  // namespace meterbridge::config
