#pragma once

#include <string_view>
#include <vector>

#include "bridge/setup/secret_finder.h"

namespace meterbridge::setup {

enum class ScannedText {
    broken_file,
    comments,  ///< what stands between the keys and values of a file that can be parsed
    scalar,    ///< one key or value, without its quotes
};

/// Looks for secrets without a parser: the text after a word such as `password`, and logins in URLs. In doubt it takes
/// too much. It scans `text` from `begin` on, and adds to `secrets` in no particular order.
void scan_for_secrets(std::string_view text, size_t begin, ScannedText kind, std::vector<Secret>& secrets);

}  // namespace meterbridge::setup
