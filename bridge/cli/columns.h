#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "bridge/base/text.h"

namespace meterbridge::cli {

/// Formats `rows` as a text table, with two spaces between columns. `alignments` has `<` (left) or `>` (right) for each
/// column, and its last character also applies to any further columns.
std::string format_columns(const std::vector<Strings>& rows, std::string_view alignments);

}  // namespace meterbridge::cli
