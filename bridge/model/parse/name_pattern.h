#pragma once

#include <string>
#include <vector>

#include "bridge/base/expected.h"
#include "bridge/yaml/document.h"

namespace meterbridge::model {

/// One of the points that a name with braces stands for.
struct ExpandedName {
    std::string name;
    Strings texts;            ///< its text from each pair of braces
    std::vector<int> places;  ///< and that text's place among the alternatives
    int ordinal = 0;          ///< its place in the whole run, with the last braces varying fastest
};

/// Expands `voltage_{l1,l2,l3}` and `month_{1..12}`. Members with a `-` are left out, but keep their place.
Expected<std::vector<ExpandedName>> expand_name_pattern(std::string_view name);

/// Replaces `$1`, `$2` and so on in every value of `line`.
void substitute_pattern(yaml::Node& line, const ExpandedName& member);

/// `own` with the keys of its block `outer` that it lacks, and with the conditions of both.
yaml::Node with_defaults(const yaml::Node& own, const yaml::Node& outer);

/// What `line` costs to read, in values, with the runs among an action's fields expanded.
size_t count_values(const yaml::Node& line);

/// `2..31` as its two ends.
std::optional<std::pair<int, int>> parse_span(std::string_view text);

}  // namespace meterbridge::model
