#pragma once

#include <string>
#include <string_view>

namespace meterbridge::config {

/// Advice for a device whose `options` are the bare value `typed`. For a built-in `model`, it shows one of the model's
/// own options, and if possible the one that takes `typed`: `a map, such as {board: 2}`.
std::string example_of_options(const std::string& model, std::string_view typed);

}  // namespace meterbridge::config
