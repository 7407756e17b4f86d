#pragma once

#include "bridge/yaml/document.h"
#include "bridge/yaml/foreign_keys.h"

namespace meterbridge::yaml {

/// The error message for `item` of `map`, whose key is none of the `known` ones. The key may be a line with mistyped
/// punctuation, another tool's key, one of our keys at the wrong level, or a typo.
KeyAdvice explain_unknown_key(const Node& item, const Node& map, const Strings& known);

/// The key in quotes. It is cut short where a value may have become a part of it, as in `password:secret`.
std::string quote_key(std::string_view key);

}  // namespace meterbridge::yaml
