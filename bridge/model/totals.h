#pragma once

#include <functional>

#include "bridge/model/register_map.h"

namespace meterbridge::model {

/// Fills `register_map.totals`, once the points and groups have been read.
void add_totals(RegisterMap& register_map);

/// The title of a counter's value in `totals`. `suffix` is `continuous` or `today`.
inline std::string title_of_total(const std::string& counter_title, const std::string& suffix) {
    return counter_title + ", " + suffix;
}

/// `name`, or else the first of `name_2`, `name_3` and so on that is not used. A mapping may already use a name that
/// the bridge wants for something of its own, and the mapping must keep it.
std::string first_unused_name(const std::string& name, const std::function<bool(const std::string&)>& is_used);

}  // namespace meterbridge::model
