#include "bridge/docgen/manual.h"

#include <fmt/core.h>

#include <algorithm>

namespace meterbridge::docgen {
namespace {

/// The few longer cells push their row aside, rather than all rows off the screen.
constexpr size_t widest_manual_column = 52;

std::string wrapped_prose(const std::string& text, const std::string& first_indent) {
    std::string lines = first_indent;
    size_t column = 0;
    for (const auto& word : split(text, ' ')) {
        if (column > 0 && column + word.size() > 110) {
            lines += "\n" + std::string(first_indent.size(), ' ');
            column = 0;
        }
        lines += column > 0 ? " " + word : word;
        column += word.size() + 1;
    }
    return lines + "\n";
}

}  // namespace

std::string Manual::styled(const std::string& text) const {
    std::string result;
    bool code = false;
    for (const char c : printable(text)) {
        code ^= c == '`';
        if (markdown_ && (c == '|' || (!code && (c == '<' || c == '*')))) result += '\\';
        if (markdown_ || c != '`') result += c;
    }
    return result;
}

void Manual::add_block(const std::string& block) { text_ += text_.empty() ? block : "\n" + block; }

void Manual::heading(int level, const std::string& title) {
    const auto shown = styled(title);
    if (markdown_) return add_block(fmt::format("{} {}\n", std::string(static_cast<size_t>(level), '#'), shown));
    const auto letters = static_cast<size_t>(std::ranges::count_if(shown, [](char c) { return (c & 0xC0) != 0x80; }));
    add_block(level > 2 ? shown + "\n" : fmt::format("{}\n{}\n", shown, std::string(letters, "=-"[level - 1])));
}

void Manual::paragraph(const std::string& text) {
    if (!text.empty()) add_block(markdown_ ? styled(text) + "\n" : wrapped_prose(styled(text), ""));
}

void Manual::section(const std::string& title, const Strings& items) {
    if (items.empty()) return;
    heading(2, title);
    std::string block;
    for (const auto& item : items) block += markdown_ ? "- " + styled(item) + "\n" : wrapped_prose(styled(item), "- ");
    add_block(block);
}

void Manual::table(const Strings& titles, const std::vector<Strings>& rows) {
    Strings lines(rows.size() + 1, markdown_ ? "|" : "  ");
    std::string rule = "|";
    for (size_t column = 0; column < titles.size(); ++column) {
        Strings cells{markdown_ ? titles[column] : upper_case(titles[column])};
        for (const auto& row : rows) cells.push_back(styled(row.at(column)));
        if (std::all_of(cells.begin() + 1, cells.end(), [](const auto& cell) { return cell.empty(); })) continue;
        size_t width = 0;
        for (const auto& cell : cells) width = std::max(width, cell.size() > widest_manual_column ? 0 : cell.size());
        for (size_t i = 0; i < cells.size(); ++i)
            lines[i] += markdown_ ? fmt::format(" {} |", cells[i]) : fmt::format("{:{}}  ", cells[i], width);
        rule += "---|";
    }
    if (markdown_) lines.insert(lines.begin() + 1, rule);
    for (auto& line : lines) line.erase(line.find_last_not_of(' ') + 1);
    if (!rows.empty()) add_block(joined(lines, "\n") + "\n");
}

std::string Manual::link(const std::string& text, const std::string& target) const {
    return markdown_ ? fmt::format("[{}]({})", text, target) : text;
}

}  // namespace meterbridge::docgen
