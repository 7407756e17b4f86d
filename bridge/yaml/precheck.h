#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/yaml/document.h"

namespace meterbridge::yaml {

/// Limits on one document, which bound the memory and the stack that reading it takes. Error messages quote the
/// numbers.
constexpr size_t max_nesting = 32;
constexpr size_t max_nodes = 150'000;
constexpr std::string_view too_deep_message = "this is nested 32 deep; flatten it";

/// An error that ends the parse. It is thrown because yaml-cpp's callbacks have no other way to stop the parser.
/// `parse_document` catches it.
struct DocumentError {
    Position where;
    std::string message;
};

/// What `precheck_yaml` has learnt about the layout of a text, for finding slips. It points into that text.
struct Outline {
    /// A line that starts outside quotes, brackets and block scalars, and is neither blank nor a comment.
    struct Line {
        int number;
        std::string_view text;           ///< without its comment
        std::optional<size_t> colon_at;  ///< the colon that ends its key
    };
    /// A place inside brackets that YAML cannot parse: text that runs into a bracket, or else an entry's second colon.
    struct FlowFault {
        int line;
        size_t column;
        std::string_view text_before_bracket;
    };

    std::vector<Line> lines;
    std::vector<FlowFault> flow_faults;
};

/// Scans `text` before yaml-cpp does, and throws DocumentError for two kinds of input.
///
/// 1. Input that yaml-cpp may accept with a meaning that the user did not intend. Such a parse does not fail, so these
///    mistakes cannot be diagnosed afterwards:
///    - A no-break space used as indentation becomes part of the key.
///    - Typographic quotes become part of the value.
///    - A quote that is never closed swallows the rest of the file.
///    - A tab used as indentation is accepted before a value, and reported as "illegal map value" before a key.
///    A Markdown fence and a NUL byte get a message of their own too.
/// 2. Input that would exhaust memory. yaml-cpp can queue a token for each of a million commas or brackets before it
///    reports the first node, so the limits cannot be left to the code that receives the nodes.
///
/// Also replaces the leading tabs of blank lines and comment lines with spaces, because yaml-cpp would reject them.
Outline precheck_yaml(std::string& text, const std::shared_ptr<const std::string>& file);

}  // namespace meterbridge::yaml
