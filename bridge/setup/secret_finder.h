#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace meterbridge::setup {

/// A part of a configuration's text that must not reach the browser.
struct Secret {
    size_t begin = 0;
    size_t end = 0;
    std::string key;  ///< `password`, `token` or `admin_token`; empty for the login in a URL
    bool in_comment = false;
    bool is_whole_value = true;  ///< false if it is a part of a longer text
    /// What the bridge reads, or would read once the file is mended. Empty if that cannot be told.
    std::optional<std::string> value;
};

/// The secrets of a text with LF line ends, which may be broken. They are in order, and do not overlap. A plain
/// `${NAME}` is no secret.
std::vector<Secret> find_secrets(std::string_view text);

}  // namespace meterbridge::setup
