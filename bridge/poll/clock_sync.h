#pragma once

#include <optional>

#include "bridge/core/events.h"

namespace meterbridge::poll {

/// The command that sets the meter's clock, if the device has `clock_sync` and the poll of `group` that has just read
/// `registers` shows too much drift.
std::optional<Command> clock_correction(const config::BusDevicePtr& device, size_t group,
                                        const modbus::Registers& registers, const Clock& clock);

/// Logs a warning if a user's command sets a clock to `now`, and that means UTC only for lack of a time zone.
void warn_if_clock_gets_utc(const Command& command);

}  // namespace meterbridge::poll
