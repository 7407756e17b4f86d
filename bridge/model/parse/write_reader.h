#pragma once

#include "bridge/model/parse/field_reader.h"
#include "bridge/model/register_map.h"

namespace meterbridge::model {

/// The keys that describe a field, in a point, a log's record or an action's step.
constexpr std::string_view field_keys =
    "name at step table type word_order scale unit bit bits invalid_bit none bcd byte labels length layout range "
    "title about example";

/// How `point`, which `line` describes and which has `index` in its profile, is written.
WriteSpec read_write(const yaml::Reader& line, const Point& point, size_t index, int base, const ModelInfo& model,
                     const Scopes& scopes);

}  // namespace meterbridge::model
