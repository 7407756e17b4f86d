#pragma once

#include <string>
#include <string_view>

#include "bridge/core/events.h"

namespace meterbridge {

/// A payload of this size (64 KiB) or more is rejected.
constexpr size_t max_command_bytes = size_t{64} << 10;

/// Turns a payload from MQTT or HTTP into a Command, after checking its syntax, the access level and the value. The
/// payload is a bare value such as `ON`, or an object such as `{"value": "ON", "for": "5s", "id": 7}`.
///
/// On failure, returns the result to send back. On success, the caller must still set the serial number and the expiry.
Expected<Command, CommandResult> parse_command(const config::BusDevicePtr& device, std::string_view point,
                                               std::string_view payload);

/// The command that ends a relay's timer. Empty if the device has no such relay, or no longer allows writing it. A
/// relay that `only` or `except` has left out since is still switched back, because those keys say what to publish.
std::optional<Command> switch_back_command(const config::BusDevicePtr& device, const std::string& point, bool value);

/// The `id` in a payload as JSON text, or "null". Used to answer a command whose device does not exist.
std::string sender_id_in_payload(std::string_view payload);

/// Encodes one argument of a write as register words. Refuses a number that is out of range, or that the register
/// cannot hold exactly, such as 1.25 with a scale of 0.1. `lookup` supplies the meter settings that scale or limit the
/// value.
Expected<model::Encoded> encode_input(const model::WriteArgument& input, const model::Value& value,
                                      const model::Lookup& lookup, const model::TimeZone& zone);

}  // namespace meterbridge
