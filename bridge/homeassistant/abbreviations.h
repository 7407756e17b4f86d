#pragma once

// Home Assistant accepts a short form for most keys of a discovery message. The code in this folder writes each key in
// full, as in Home Assistant's documentation, and the keys are abbreviated only on output. The broker retains one
// message for each entity, so the short forms save it memory.

#include <string_view>

#include "bridge/payload/json.h"

namespace meterbridge::homeassistant {

/// The short form of a key, such as `stat_t` for `state_topic`. A key without a short form is returned unchanged.
std::string_view abbreviate_key(std::string_view key);

/// A copy of `json` with all keys abbreviated, including those of nested objects.
payload::Json abbreviate_keys(const payload::Json& json);

}  // namespace meterbridge::homeassistant
