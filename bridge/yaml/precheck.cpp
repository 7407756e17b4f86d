#include "bridge/yaml/precheck.h"

#include <algorithm>
#include <optional>
#include <utility>

namespace meterbridge::yaml {
namespace {

/// Limits on the Outline, which bound its memory.
constexpr size_t max_outline_lines = 50'000;
constexpr size_t max_flow_faults = 100;

bool is_one_of(char c, std::string_view set) { return set.find(c) != std::string_view::npos; }

bool starts_with_no_break_space(std::string_view text) { return text.starts_with("\xC2\xA0"); }

/// The opening quotes that word processors insert: U+201C, U+2018 and U+201E.
bool starts_with_typographic_quote(std::string_view text) {
    return text.starts_with("\xE2\x80\x9C") || text.starts_with("\xE2\x80\x98") || text.starts_with("\xE2\x80\x9E");
}

/// Follows just enough of YAML's syntax to tell punctuation from text. For example, the quote and the bracket in
/// `title: Rack 19" [left` are text, and must not be reported as unclosed.
///
/// In YAML's terms, a plain scalar is text without quotes, a block scalar is the indented text after `|` or `>`, and a
/// flow collection is a `[...]` or `{...}`.
class YamlPrecheck {
public:
    explicit YamlPrecheck(std::shared_ptr<const std::string> file) : file_(std::move(file)) {}

    Outline outline;

    /// Checks the next line, which is `text[start, end)`.
    void scan_line(std::string& text, size_t start, size_t end) {
        const std::string_view line(text.data() + start, end - start);
        ++line_number_;
        const auto indent = std::min(line.find_first_not_of(' '), line.size());
        const auto content_at = std::min(line.find_first_not_of(" \t"), line.size());
        const bool is_blank = content_at == line.size();
        if (!is_blank && block_indent_ && indent <= *block_indent_) block_indent_.reset();

        const bool continues_scalar = open_quote_ || block_indent_;
        if (!continues_scalar) {
            if (is_blank || line[content_at] == '#') {
                std::fill_n(text.begin() + static_cast<ptrdiff_t>(start), content_at, ' ');
            } else if (flow_depth_ == 0 && indent < content_at) {  // tabs are fine inside brackets, as in JSON
                fail(indent, "this line is indented with a tab, which YAML forbids; use spaces");
            }
        }

        in_plain_scalar_ = false;
        key_column_ = indent;
        scalar_column_ = content_at;
        outline_line_ = {line_number_, line, std::nullopt};
        const bool is_outlined = !continues_scalar && flow_depth_ == 0 && !is_blank && line[content_at] != '#';
        size_t at = content_at;
        while (at < line.size() && !block_indent_) at += open_quote_ ? scan_quoted(line, at) : scan_unquoted(line, at);
        check_raw_bytes(line);
        if (is_outlined && outline.lines.size() < max_outline_lines) outline.lines.push_back(outline_line_);
    }

    void finish() const {
        if (open_quote_) throw DocumentError{open_quote_->where, "this quote is never closed; add the closing one"};
    }

private:
    struct OpenQuote {
        char character;
        Position where;
    };

    Position position_of(size_t at) const { return {file_, line_number_, static_cast<int>(at) + 1}; }
    [[noreturn]] void fail(size_t at, std::string_view message) const {
        throw DocumentError{position_of(at), std::string(message)};
    }

    /// Rejects NUL bytes, and counts the punctuation that can start a node. Punctuation in quotes and comments counts
    /// too, so that the limit holds even if this class and yaml-cpp disagree about where a quote or a comment ends.
    void check_raw_bytes(std::string_view line) {
        for (size_t at = 0; at < line.size(); ++at) {
            if (line[at] == 0) fail(at, "this is not a text file; save it as UTF-8");
            if (is_one_of(line[at], ",:?[{&*!") || line.substr(at).starts_with("- ")) ++punctuation_count_;
            if (punctuation_count_ > max_nodes) fail(at, "the file holds over 150,000 values; make it smaller");
        }
    }

    /// Looks at `line[at]`, which is inside brackets.
    void note_flow_faults(std::string_view line, size_t at, bool ends_key) {
        if (outline.flow_faults.size() >= max_flow_faults) return;
        if (ends_key && std::exchange(flow_entry_has_key_, true)) outline.flow_faults.push_back({line_number_, at, {}});
        if (line[at] == ',') flow_entry_has_key_ = false;
        if (is_one_of(line[at], "[{") && in_plain_scalar_ && !flow_entry_has_key_) {
            outline.flow_faults.push_back(
                {line_number_, scalar_column_, line.substr(scalar_column_, at - scalar_column_)});
        }
    }

    // The three functions below look at `line[at]`, and return how many bytes they consumed.

    size_t scan_quoted(std::string_view line, size_t at) {
        const std::string_view escape = open_quote_->character == '"' ? "\\" : "''";
        if (line.substr(at).starts_with(escape)) return 2;
        if (line[at] == open_quote_->character) open_quote_.reset();
        return 1;
    }

    size_t scan_unquoted(std::string_view line, size_t at) {
        const char c = line[at];
        if (c == ' ' || c == '\t') return 1;
        const bool starts_comment = c == '#' && (at == 0 || is_one_of(line[at - 1], " \t"));
        if (starts_comment) {
            outline_line_.text = line.substr(0, at);
            return line.size() - at;
        }
        // A no-break space may be part of a text, but cannot serve as indentation or as the space after ":" or "-".
        if (starts_with_no_break_space(line.substr(at)) && (!in_plain_scalar_ || is_one_of(line[at - 1], ":-")))
            fail(at, "this is a no-break space, as pasted from a web page; use a plain space");

        const bool before_blank = at + 1 == line.size() || is_one_of(line[at + 1], " \t");
        const bool in_flow = flow_depth_ > 0;
        const bool ends_key = c == ':' && (before_blank || (in_flow && !in_plain_scalar_));  // `a: 1` or `{"a":1}`
        const bool starts_item = is_one_of(c, "-?") && before_blank;
        if (in_flow) {
            note_flow_faults(line, at, ends_key);
        } else if (ends_key && !outline_line_.colon_at) {
            outline_line_.colon_at = at;
        }
        if (ends_key) {
            in_plain_scalar_ = false;
            key_column_ = scalar_column_;
        } else if (in_flow && is_one_of(c, ",]}")) {
            in_plain_scalar_ = false;
            if (c != ',') --flow_depth_;
        } else if (is_one_of(c, "[{") && (in_flow || !in_plain_scalar_)) {
            in_plain_scalar_ = false;
            flow_entry_has_key_ = false;
            ++flow_depth_;
            if (flow_depth_ >= max_nesting) fail(at, too_deep_message);
        } else if (!in_plain_scalar_ && !starts_item) {
            return scan_scalar_start(line, at);
        }
        return 1;
    }

    size_t scan_scalar_start(std::string_view line, size_t at) {
        const auto rest = line.substr(at);
        if (starts_with_typographic_quote(rest))
            fail(at, "this is a typographic quote, which YAML takes as text; use a straight \"");
        if (rest.starts_with("```")) fail(at, "this is a Markdown fence, copied with the text; remove the line");
        const bool is_anchor_or_tag = is_one_of(rest[0], "&!");
        if (is_anchor_or_tag) return std::min(rest.find_first_of(" \t,]}"), rest.size());
        scalar_column_ = at;
        if (is_one_of(rest[0], "\"'")) {
            open_quote_ = OpenQuote{rest[0], position_of(at)};
        } else if (flow_depth_ == 0 && is_one_of(rest[0], "|>")) {
            block_indent_ = key_column_;
        } else {
            in_plain_scalar_ = true;
        }
        return 1;
    }

    std::shared_ptr<const std::string> file_;
    int line_number_ = 0;
    std::optional<OpenQuote> open_quote_;
    bool in_plain_scalar_ = false;
    size_t flow_depth_ = 0;            ///< how many `[` and `{` are open
    bool flow_entry_has_key_ = false;  ///< whether a colon has come since the last comma or opening bracket
    Outline::Line outline_line_{};
    size_t punctuation_count_ = 0;
    size_t scalar_column_ = 0;            ///< where the latest scalar started; a colon after it makes it a key
    size_t key_column_ = 0;               ///< where this line's key started, or the line's indent if it has no key
    std::optional<size_t> block_indent_;  ///< set inside a block scalar, whose lines are indented further than this
};

}  // namespace

Outline precheck_yaml(std::string& text, const std::shared_ptr<const std::string>& file) {
    YamlPrecheck precheck(file);
    for (size_t start = 0; start < text.size();) {
        const auto end = std::min(text.find('\n', start), text.size());
        precheck.scan_line(text, start, end);
        start = end + 1;
    }
    precheck.finish();
    return std::move(precheck.outline);
}

}  // namespace meterbridge::yaml
