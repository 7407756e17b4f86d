#pragma once

#include <string>
#include <vector>

#include "bridge/base/text.h"

namespace meterbridge::docgen {

/// A page that reads well in a terminal or as Markdown. What it is given may mark code with backticks.
class Manual {
public:
    explicit Manual(bool markdown) : markdown_(markdown) {}

    void heading(int level, const std::string& title);
    void paragraph(const std::string& text);
    /// Nothing, not even the heading, if there are no items.
    void section(const std::string& title, const Strings& items);
    /// Leaves out the columns that are empty in every row.
    void table(const Strings& titles, const std::vector<Strings>& rows);
    /// In a terminal, only `text`.
    std::string link(const std::string& text, const std::string& target) const;

    const std::string& text() const { return text_; }

private:
    std::string styled(const std::string& text) const;
    void add_block(const std::string& block);

    bool markdown_;
    std::string text_;
};

}  // namespace meterbridge::docgen
