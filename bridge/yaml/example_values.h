#pragma once

// Turns what a user typed into a value for the example in an error message. Each function returns nothing if the text
// does not fit, and so also if it could be a secret.

#include <optional>
#include <string>

#include "bridge/yaml/document.h"

namespace meterbridge::yaml {

using ExampleValue = std::optional<std::string>;
/// `typed` is the user's value, and `map` is the map that it stands in, or an empty node.
using ExampleConverter = ExampleValue (*)(const Node& typed, const Node& map);

ExampleValue as_whole_number(const Node& typed, const Node& map);
ExampleValue as_number(const Node& typed, const Node& map);
ExampleValue as_ratio(const Node& typed, const Node& map);
ExampleValue as_percentage(const Node& typed, const Node& map);
ExampleValue as_power(const Node& typed, const Node& map);
ExampleValue as_size(const Node& typed, const Node& map);
/// A number without a unit counts as seconds, as in Home Assistant.
ExampleValue as_duration(const Node& typed, const Node& map);
/// Also accepts `off`.
ExampleValue as_poll_rate(const Node& typed, const Node& map);
/// A name, a path or a topic.
ExampleValue as_word(const Node& typed, const Node& map);
/// Free text, in single quotes if it needs them inside braces.
ExampleValue as_text(const Node& typed, const Node& map);
ExampleValue as_baud(const Node& typed, const Node& map);
ExampleValue as_serial_format(const Node& typed, const Node& map);
/// `8E1` from the keys `parity` and `stopbits` of `map`.
ExampleValue format_from_parts(const Node& typed, const Node& map);
/// `mqtt://host:1883` from a host or a URL, with the `host` and `port` of `map`.
ExampleValue as_broker_url(const Node& typed, const Node& map);
/// A bus's `port`, from a path, a host or a URL, with the `host`, `port` and `type` of `map`.
ExampleValue as_bus_port(const Node& typed, const Node& map);
/// `127.0.0.1:8080` from a port, or from a loopback address with a port.
ExampleValue as_local_address(const Node& typed, const Node& map);
/// The same for an IP address that other computers can reach.
ExampleValue as_network_address(const Node& typed, const Node& map);
/// `f32` from `float32` or `FP32`, and so on.
ExampleValue as_point_type(const Node& typed, const Node& map);
/// `input` from `read`, and so on.
ExampleValue as_table(const Node& typed, const Node& map);
/// `0: low, 1: high` from `low, high` or `[low, high]`.
ExampleValue as_labels(const Node& typed, const Node& map);
/// One or more of `group`, `device` and `value`.
ExampleValue as_topic_kinds(const Node& typed, const Node& map);

/// The items of a list, or the parts of a text such as `a, b` or `a b`.
Strings listed_words(const Node& typed);

/// Replaces the word VALUE in `example`.
std::string with_value(std::string_view example, std::string_view value);

}  // namespace meterbridge::yaml
