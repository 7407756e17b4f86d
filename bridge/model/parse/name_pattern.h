#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "bridge/base/expected.h"
#include "bridge/yaml/document.h"

namespace meterbridge::model {

/// One of the names that a pattern with braces expands to. docs/mappings.md calls the whole series a run, and each
/// point in it is a member. The examples are for `b_1` in the pattern `{a,b}_{1..3}`.
struct ExpandedName {
    std::string name;
    Strings items;                  ///< the item taken from each pair of braces: "b", "1"
    std::vector<int> item_indexes;  ///< the index of each item within its braces: 1, 0
    int ordinal = 0;                ///< the index in the whole run, where the last braces change fastest: 3
};

/// Expands a pattern such as `voltage_{l1,l2,l3}` or `month_{1..12}`. The item `-` produces no name but still takes a
/// position, so `{a,-,b}` gives `b` the ordinal 2.
Expected<std::vector<ExpandedName>> expand_name_pattern(std::string_view name);

/// Replaces `$1`, `$2` and so on with the member's items, in every value of `line`.
void substitute_pattern(yaml::Node& line, const ExpandedName& member);

/// Returns `own`, plus the keys of its enclosing block `outer` that `own` does not set. The `when` conditions of both
/// are collected in one list, and the key `points` is dropped.
yaml::Node with_defaults(const yaml::Node& own, const yaml::Node& outer);

/// Estimates the work of parsing `line`, in units of one YAML value, so that an oversized mapping can be rejected
/// early. An action's `fields` count once for each name that their patterns expand to.
size_t parse_cost(const yaml::Node& line);

/// Parses a range such as `2..31` into its first and last number. They must be in order, and from 0 to 65535.
std::optional<std::pair<int, int>> parse_span(std::string_view text);

}  // namespace meterbridge::model
