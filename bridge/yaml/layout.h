#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/yaml/document.h"

namespace meterbridge::yaml {

/// Where a node stands in the text, for code that changes the text. Unlike a Node, it shows the document as written:
/// aliases are not expanded, `<<` is an ordinary key, and a key that is given twice is listed twice. Places are
/// offsets in bytes.
struct Layout {
    Node::Kind kind = Node::Kind::empty;  ///< an alias counts as a scalar
    bool is_flow = false;                 ///< a list or map in brackets
    size_t anchor = 0;                    ///< the number of its anchor, or 0
    size_t alias = 0;                     ///< the number of the anchor that it is an alias of, or 0
    std::string text;                     ///< of a scalar, or of the scalar that an alias stands for (its start only)
    std::string key;                      ///< in lower case
    std::vector<Layout> items;

    size_t entry_begin = 0;  ///< of its key or its dash; equal to `begin` if it has neither
    size_t key_end = 0;
    size_t lead_end = 0;  ///< after its colon or its dash; equal to `key_end` for a key without a colon
    size_t begin = 0;     ///< including an anchor or a tag
    size_t content = 0;   ///< after an anchor or a tag
    size_t end = 0;       ///< before any comment that follows

    bool is_map() const { return kind == Node::Kind::map; }
    bool is_list() const { return kind == Node::Kind::list; }
    bool is_block() const { return (is_map() || is_list()) && !is_flow; }
};

/// The layout of `text`, which `decode_text` has given. Returns nothing if it cannot be parsed, and an empty node if it
/// holds only comments.
std::optional<Layout> parse_layout(std::string_view text);

/// The offset at which the line of `text[at]` starts.
size_t line_begin(std::string_view text, size_t at);
/// The offset of the line break after `text[at]`, or the size of `text`.
size_t line_end(std::string_view text, size_t at);
/// The offset of the first byte from `at` on that is neither white space nor in a comment.
size_t skip_space_and_comments(std::string_view text, size_t at);
/// The offset after the quote that closes the one at `at`.
std::optional<size_t> end_of_quoted(std::string_view text, size_t at);

}  // namespace meterbridge::yaml
