#include "bridge/yaml/precheck.h"

#include <algorithm>

namespace meterbridge::yaml {
namespace {

bool is_one_of(char c, std::string_view set) { return set.find(c) != std::string_view::npos; }

/// Follows just enough of YAML to tell text from punctuation.
class YamlPrecheck {
public:
    explicit YamlPrecheck(const std::shared_ptr<const std::string>& file) : here_{file, 0, 0} {}

    void take_line(std::string& text, size_t start, size_t end) {
        const std::string_view line(text.data() + start, end - start);
        ++here_.line;
        const auto indent = std::min(line.find_first_not_of(' '), line.size());
        const auto first = std::min(line.find_first_not_of(" \t"), line.size());
        if (first < line.size() && block_indent_ && indent <= *block_indent_) block_indent_.reset();
        const bool is_text = quote_ != 0 || block_indent_;
        if (!is_text && (first == line.size() || line[first] == '#')) {
            std::fill_n(text.begin() + static_cast<ptrdiff_t>(start), first, ' ');
        } else if (!is_text && depth_ == 0 && indent < first) {
            refuse(indent, "this line is indented with a tab, which YAML forbids; use spaces");
        }
        in_plain_ = false;
        key_column_ = indent;
        for (size_t at = first; at < line.size() && !block_indent_;)
            at += quote_ != 0 ? quoted(line, at) : bare(line, at);
        count_marks(line);
    }

    void finish() const {
        if (quote_ != 0) throw DocumentFault{quote_at_, "this quote is never closed; add the closing one"};
    }

private:
    Position place(size_t at) const { return {here_.file, here_.line, static_cast<int>(at) + 1}; }
    [[noreturn]] void refuse(size_t at, std::string_view message) const {
        throw DocumentFault{place(at), std::string(message)};
    }

    /// Wherever they stand, so that the limit holds even where this class and yaml-cpp read a file differently.
    void count_marks(std::string_view line) {
        for (size_t at = 0; at < line.size(); ++at) {
            if (line[at] == 0) refuse(at, "this is not a text file; save it as UTF-8");
            const bool mark = is_one_of(line[at], ",:?[{&*!") || line.substr(at).starts_with("- ");
            if (mark && ++marks_ > max_nodes) refuse(at, "the file holds over 150,000 values; make it smaller");
        }
    }

    /// This and `bare` return how many characters they took.
    size_t quoted(std::string_view line, size_t at) {
        if (line.substr(at).starts_with(quote_ == '"' ? "\\" : "''")) return 2;
        if (line[at] == quote_) quote_ = 0;
        return 1;
    }

    size_t bare(std::string_view line, size_t at) {
        const char c = line[at];
        const bool before_blank = at + 1 == line.size() || is_one_of(line[at + 1], " \t");
        if (c == ' ' || c == '\t') return 1;
        if (c == '#' && (at == 0 || is_one_of(line[at - 1], " \t"))) return line.size() - at;
        if (line.substr(at).starts_with("\xC2\xA0") && (!in_plain_ || is_one_of(line[at - 1], ":-")))
            refuse(at, "this is a no-break space, as pasted from a web page; use a plain space");
        if (c == ':' && (before_blank || (depth_ > 0 && !in_plain_))) {
            in_plain_ = false;
            key_column_ = value_column_;
        } else if (depth_ > 0 && is_one_of(c, ",]}")) {
            in_plain_ = false;
            if (c != ',') --depth_;
        } else if (is_one_of(c, "[{") && (depth_ > 0 || !in_plain_)) {
            in_plain_ = false;
            if (++depth_ >= deepest_nesting) refuse(at, too_deep);
        } else if (!in_plain_ && !(is_one_of(c, "-?") && before_blank)) {
            return begin_value(line, at);
        }
        return 1;
    }

    size_t begin_value(std::string_view line, size_t at) {
        const auto rest = line.substr(at);
        if (rest.starts_with("\xE2\x80\x9C") || rest.starts_with("\xE2\x80\x98") || rest.starts_with("\xE2\x80\x9E"))
            refuse(at, "this is a typographic quote, which YAML takes as text; use a straight \"");
        if (rest.starts_with("```")) refuse(at, "this is a Markdown fence, copied with the text; remove the line");
        if (is_one_of(rest[0], "&!")) return std::min(rest.find_first_of(" \t,]}"), rest.size());  // an anchor or a tag
        value_column_ = at;
        if (is_one_of(rest[0], "\"'")) {
            quote_ = rest[0];
            quote_at_ = place(at);
        } else if (depth_ == 0 && is_one_of(rest[0], "|>")) {
            block_indent_ = key_column_;
        } else {
            in_plain_ = true;
        }
        return 1;
    }

    Position here_;
    Position quote_at_;
    char quote_ = 0;
    bool in_plain_ = false;
    size_t depth_ = 0;
    size_t marks_ = 0;
    size_t value_column_ = 0;
    size_t key_column_ = 0;
    std::optional<size_t> block_indent_;  ///< lines indented further are the text of a `|` or `>`
};

}  // namespace

void precheck_yaml(std::string& text, const std::shared_ptr<const std::string>& file) {
    YamlPrecheck screen(file);
    for (size_t start = 0; start < text.size();) {
        const auto end = std::min(text.find('\n', start), text.size());
        screen.take_line(text, start, end);
        start = end + 1;
    }
    screen.finish();
}

}  // namespace meterbridge::yaml
