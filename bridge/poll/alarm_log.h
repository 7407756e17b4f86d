#pragma once

#include <optional>
#include <vector>

#include "bridge/core/events.h"

namespace meterbridge::poll {

/// A record that the meter's alarm log holds, and the hash that it is known by.
struct LogRecord {
    Event event;
    uint64_t hash = 0;
};

/// The records in `registers` that are not empty, oldest first.
std::vector<LogRecord> read_log(const config::BusDevicePtr& device, const modbus::Registers& registers, WallTime now);

/// The records that `cursor` has not seen; nothing if there is no news. Meters do not say in which order they keep
/// records, and their counts wrap, so records are told apart by content. Those of a log seen for the first time are
/// history, and give no event.
std::optional<LogUpdate> update_log(const config::BusDevicePtr& device, const modbus::Registers& registers,
                                    const std::optional<LogCursor>& cursor, WallTime now);

}  // namespace meterbridge::poll
