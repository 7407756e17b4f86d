#pragma once

#include <string>
#include <vector>

#include "bridge/base/text.h"

namespace meterbridge::docgen {

/// Wraps `text` for a terminal. The first line starts with `first_indent`, such as "- ", and the others with as many
/// spaces. `width` does not count the indent.
std::string word_wrapped(const std::string& text, const std::string& first_indent, size_t width = 110);

/// Builds a page of documentation, either as plain text for a terminal or as Markdown. Text passed to it may mark code
/// with backticks, which are removed for a terminal.
class Manual {
public:
    explicit Manual(bool markdown) : markdown_(markdown) {}

    void heading(int level, const std::string& title);
    void paragraph(const std::string& text);
    /// Adds a heading and a bulleted list. Adds nothing if there are no items.
    void section(const std::string& title, const Strings& items);
    /// Adds a table, without the columns that are empty in every row. Adds nothing if there are no rows.
    void table(const Strings& titles, const std::vector<Strings>& rows);
    /// Returns a Markdown link, or just `text` for a terminal.
    std::string link(const std::string& text, const std::string& target) const;

    const std::string& text() const { return text_; }

private:
    std::string escaped(const std::string& text) const;
    void add_block(const std::string& block);

    bool markdown_;
    std::string text_;
};

}  // namespace meterbridge::docgen
