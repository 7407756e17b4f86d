#pragma once

#include <optional>
#include <string>

#include "bridge/core/value_store.h"

namespace meterbridge {

/// What a meter says about itself. A text is empty if the meter does not give it, and absent while that is not known.
struct Nameplate {
    std::optional<std::string> serial_number;
    std::optional<std::string> software_version;
    std::optional<std::string> hardware_version;

    bool operator==(const Nameplate&) const = default;
};

Nameplate nameplate_of(const DeviceSnapshot& snapshot);
/// Whether the reading has a value of the nameplate.
bool has_nameplate_value(const Reading& reading);

}  // namespace meterbridge
