#pragma once

#include <string>
#include <vector>

#include "bridge/model/register_map.h"

namespace meterbridge::docgen {

/// A point to list on a model's page.
struct ListedPoint {
    const model::Point* point = nullptr;
    std::string condition;  ///< the option values that the point needs, as text; empty if it always exists
};

/// Returns table rows with five cells: name, value, write, condition and explanation. To keep the table short, five or
/// more numbered points become one name, such as `month_{1..12}`, and consecutive points that differ only in name share
/// a row.
std::vector<Strings> point_rows(const std::vector<ListedPoint>& points);

}  // namespace meterbridge::docgen
