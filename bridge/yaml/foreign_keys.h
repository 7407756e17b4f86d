#pragma once

// The keys that people bring along from Home Assistant, ESPHome, zigbee2mqtt, evcc, mbmd, Telegraf and pymodbus, and
// what to write in their place. Letter case, `-` and `_` make no difference, so `baudrate` also covers `baud_rate`.

#include <optional>
#include <string>
#include <string_view>

#include "bridge/yaml/document.h"
#include "bridge/yaml/sections.h"

namespace meterbridge::yaml {

struct KeyAdvice {
    std::string meant_key;  ///< the key of this section that `text` tells the user to write, if any
    std::string text;
};

/// What to write in place of `item`, if its key is another tool's word for something in `section`. `map` holds `item`.
std::optional<KeyAdvice> advice_for_foreign_key(const Node& item, const Node& map, Section section);

/// Whether `key` has advice in any section.
bool is_foreign_key(std::string_view key);

}  // namespace meterbridge::yaml
