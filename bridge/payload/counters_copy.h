#pragma once

// The messages from which the bridge recovers its counters' offsets if its store is lost.

#include <map>
#include <optional>
#include <string>

#include "bridge/core/device_state.h"

namespace meterbridge::payload {

/// For `DEVICE/counters`. Later releases must be able to read it, as they do the store.
std::string counters_copy_payload(const StoredCounters& counters);
/// The reverse. Empty if the text is anything else.
std::optional<StoredCounters> parse_counters_copy(const std::string& text);

/// The numbers in a state message, by point.
std::map<std::string, double> parse_state_numbers(const std::string& text);

}  // namespace meterbridge::payload
