#pragma once

#include <functional>
#include <optional>

#include "bridge/model/field.h"
#include "bridge/model/parse/name_pattern.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::model {

// In parse/, a `line` is the YAML map that declares a point, such as `{at: 0, name: voltage_l1, unit: V}`, with the
// defaults of its enclosing blocks added. Errors are reported to the `yaml::Problems` of the reader that is passed in.

/// The names that a mapping's expressions may use.
struct Scopes {
    Scope options;  ///< options only, for keys such as `at` that are needed before the meter is read
    Scope points;   ///< options and points
    /// The index of a point that the mapping may or may not have.
    std::function<std::optional<size_t>(const std::string&)> find_point;
};

/// Returns an absent expression if `entry` is missing or invalid.
Expression read_expression(const yaml::Reader& entry, const Scope& scope);

/// Reads a whole number, which may be an expression that uses options. Empty if `entry` is missing or invalid.
std::optional<int> read_constant(const yaml::Reader& entry, const Scope& options, int min, int max);

/// Whether all `when` conditions of `line` are true. A line without `when` always applies.
bool when_holds(const yaml::Reader& line, const Scope& options);

/// Reads the field of `member`, which is one of the points that `line` declares. `base` is added to the address.
Field read_field(const yaml::Reader& line, const ExpandedName& member, int base, const Scopes& scopes);

/// Reports an error for each key of a point that has no effect on its type, such as `scale` on a text. `own` holds only
/// the keys written on the point itself. `line` adds those inherited from enclosing blocks; an inherited key without
/// effect is not an error.
void reject_unused_keys(const yaml::Reader& own, const yaml::Reader& line, const Field& field);

/// Reads the value of an `example` or `default` key, which must suit the field's kind.
Value read_value(const yaml::Reader& entry, const Field& field);

}  // namespace meterbridge::model
