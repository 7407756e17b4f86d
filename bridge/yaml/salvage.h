#pragma once

#include <string_view>

#include "bridge/yaml/document.h"

namespace meterbridge::yaml {

/// What can be told of a text that may be broken. If it can be parsed, this is its tree. Otherwise each part that can
/// be parsed is kept, and the other lines are read as their author probably meant them. Then only the keys, their
/// nesting and the scalars are right: positions mean nothing, and lists may be flattened.
Node salvage_document(std::string_view text);

}  // namespace meterbridge::yaml
