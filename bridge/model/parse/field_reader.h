#pragma once

#include <optional>

#include "bridge/model/field.h"
#include "bridge/model/parse/name_pattern.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::model {

/// The names that a mapping's expressions may use.
struct Scopes {
    Scope options;  ///< where a value must be known before anything is read
    Scope points;   ///< options and points
};

/// Absent if `entry` is, or if it is faulty.
Expression read_expression(const yaml::Reader& entry, const Scope& scope);

/// A whole number, which may be worked out from options.
std::optional<int> read_constant(const yaml::Reader& entry, const Scope& options, int min, int max);

/// Whether the `when` of `line`, if it has one, holds.
bool applies(const yaml::Reader& line, const Scope& options);

/// The field that `line` describes for one member of its run, `base` registers further on.
Field read_field(const yaml::Reader& line, const ExpandedName& member, int base, const Scopes& scopes);

/// Reports the keys of a point's `own` text that its field ignores. `line` also has its blocks' defaults, which may.
void refuse_idle_keys(const yaml::Reader& own, const yaml::Reader& line, const Field& field);

/// A value of the field's kind, as given for `example` and `default`.
Value read_value(const yaml::Reader& entry, const Field& field);

}  // namespace meterbridge::model
