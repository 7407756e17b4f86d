#include "bridge/cli/columns.h"

#include <fmt/core.h>

#include <algorithm>

namespace meterbridge::cli {

std::string format_columns(const std::vector<Strings>& rows, std::string_view alignments) {
    // A very long cell, such as a list of harmonics, overflows its column instead of widening it for every row.
    constexpr size_t max_width = 48;
    std::vector<size_t> widths;
    for (const auto& row : rows) {
        widths.resize(std::max(widths.size(), row.size()));
        for (size_t i = 0; i < row.size(); ++i)
            widths[i] = std::max(widths[i], row[i].size() > max_width ? 0 : row[i].size());
    }
    std::string text;
    for (const auto& row : rows) {
        std::string line;
        for (size_t i = 0; i < row.size(); ++i) {
            const bool left = alignments[std::min(i, alignments.size() - 1)] == '<';
            line += left ? fmt::format("{:<{}}  ", row[i], widths[i]) : fmt::format("{:>{}}  ", row[i], widths[i]);
        }
        text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
    }
    return text;
}

}  // namespace meterbridge::cli
