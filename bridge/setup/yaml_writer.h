#pragma once

// Writes values as YAML. A value is a tree as `draft_tree` gives it: objects, arrays, strings and null.

#include <string>
#include <string_view>

#include "bridge/payload/json.h"

namespace meterbridge::setup {

/// The habits of a file, which new entries follow.
struct YamlStyle {
    size_t map_indent = 2;   ///< from a key to the keys under it
    size_t list_indent = 2;  ///< from a key to the dashes under it
    size_t item_indent = 2;  ///< from a dash to its item
    bool is_json = false;    ///< keys and texts are always in double quotes
};

/// `text` in double quotes, on one line.
std::string double_quoted(std::string_view text);
std::string write_key(std::string_view key, const YamlStyle& style);

/// `value` on one line, such as `{live: 1s}`. `key` is the key that it stands under.
std::string write_inline(const payload::Json& value, std::string_view key, const YamlStyle& style);

/// Whether `value` reads better as a block than on the line of its key, which starts at `column`.
bool wants_block(const payload::Json& value, size_t column);
/// The lines of a map or a list that has items. The first line is not indented, and the others are indented by
/// `column`. There is no line break at the end.
std::string write_block(const payload::Json& value, size_t column, const YamlStyle& style);

}  // namespace meterbridge::setup
