#pragma once

// The JSON messages that users see. MQTT, the HTTP API and the command line all use these functions, so a message has
// the same form everywhere. The topics named below are relative to the bridge's prefix.

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "bridge/core/events.h"

namespace meterbridge::payload {

/// For `DEVICE/state/GROUP`: the time of the reading and the value of each point in the group.
std::string state_payload(const Reading& reading);
/// For `DEVICE/state`: the values of all groups, and the time of the newest reading. `readings` has an item for each
/// group. A polled group without a reading has `null` for its values.
std::string device_state_payload(const config::Device& device, const std::vector<std::optional<Reading>>& readings);
/// For `DEVICE/value/POINT`: the value as in JSON, but a text has no quotes.
std::string value_payload(const model::Value& value);
/// For `DEVICE/event`: a record from the meter's alarm log, or something that the bridge noticed.
std::string event_payload(const Event& event);
/// The outcome of a command, with the `id` that its sender gave it.
std::string result_payload(const CommandResult& result);
/// For `DEVICE/meta`: the device's groups and points, with their types, units and access levels.
std::string meta_payload(const config::Device& device, const config::ReadingTopics& topics = {});
/// For `bridge/info`: the version and the list of devices. `instance` distinguishes this bridge from another one that
/// uses the same prefix.
std::string info_payload(const config::ResolvedConfig& config, const std::string& instance);
/// For `bridge/health`: the state of the broker connection, the store and each bus.
std::string health_payload(const Health& health, const std::string& instance);

// The same messages as JSON values, for use inside a larger document. Callers also need payload/json.h.

nlohmann::ordered_json event_json(const Event& event);
nlohmann::ordered_json result_json(const CommandResult& result);
nlohmann::ordered_json health_json(const Health& health, const std::string& instance);
/// The device's name, title, model, bus and address. The last two are `null` for a device that is not on a bus.
nlohmann::ordered_json device_json(const config::Device& device);

/// The `error` of a failed command's result, such as `no_reply`.
std::string error_name(CommandError error);
Strings all_error_names();

}  // namespace meterbridge::payload
