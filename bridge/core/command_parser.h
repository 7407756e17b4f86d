#pragma once

#include <string_view>
#include <vector>

#include "bridge/core/events.h"

namespace meterbridge {

constexpr size_t largest_command = size_t{64} << 10;

/// Checks a payload sent to a device's point, by whatever route: its form, the access level and the value.
/// A refusal is the result to answer with. The caller sets the serial and the expiry.
Expected<Command, CommandResult> parse_command(const config::BusDevicePtr& device, std::string_view point,
                                               std::string_view payload);

/// The `id` of a payload, as JSON, for answering a command whose device does not exist.
std::string command_id(std::string_view payload);

/// The words for one input of a write. Refuses a value out of range or between two steps.
Expected<model::Encoded> encode_input(const model::WriteArgument& input, const model::Value& value,
                                      const model::Lookup& lookup, const model::TimeZone& zone);

}  // namespace meterbridge
