#pragma once

#include <string>

#include "bridge/yaml/document.h"

namespace meterbridge::yaml {

constexpr size_t deepest_nesting = 32;
constexpr size_t max_nodes = 150'000;
constexpr std::string_view too_deep = "this is nested 32 deep; flatten it";

/// Thrown to end a parse, as from inside yaml-cpp's callbacks.
struct DocumentFault {
    Position where;
    std::string message;
};

/// Throws for what yaml-cpp reports badly or not at all: tabs and no-break spaces as indentation, a quote that
/// swallows the rest of the file, and punctuation that it would queue by the million before reporting anything.
/// Turns the tabs of blank and comment lines, which it would refuse, into spaces.
void precheck_yaml(std::string& text, const std::shared_ptr<const std::string>& file);

}  // namespace meterbridge::yaml
