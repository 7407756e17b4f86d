#pragma once

#include <string>
#include <vector>

#include "bridge/model/register_map.h"

namespace meterbridge::docgen {

/// A point, and the options that it needs, in words.
struct ListedPoint {
    const model::Point* point = nullptr;
    std::string condition;
};

/// Rows of name, value, write, condition and explanation. Long numbered runs are folded to `month_{1..12}`, and
/// neighbours that differ only in name share a row.
std::vector<Strings> point_rows(const std::vector<ListedPoint>& points);

}  // namespace meterbridge::docgen
