#include "bridge/setup/text_editor.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "bridge/base/text.h"

namespace meterbridge::setup {
namespace {

std::string new_line_at(size_t column) { return "\n" + std::string(column, ' '); }

/// The first block of this kind that stands under a key, and the map that has the key.
std::optional<std::pair<const yaml::Layout*, const yaml::Layout*>> find_nested_block(const yaml::Layout& node,
                                                                                     yaml::Node::Kind kind) {
    for (const auto& item : node.items) {
        if (node.is_map() && item.is_block() && item.kind == kind) return std::pair(&node, &item);
        if (const auto found = find_nested_block(item, kind)) return found;
    }
    return std::nullopt;
}

}  // namespace

TextEditor::TextEditor(std::string_view text, const yaml::Layout& root) : text_(text) {
    const auto indent_of = [&](yaml::Node::Kind kind, size_t min, size_t fallback) {
        const auto found = find_nested_block(root, kind);
        if (!found) return fallback;
        const auto outer = column_of(found->first->content);
        return std::max(column_of(found->second->content), outer + min) - outer;
    };
    style_.map_indent = indent_of(yaml::Node::Kind::map, 1, style_.map_indent);
    style_.list_indent = indent_of(yaml::Node::Kind::list, 0, style_.map_indent);
    style_.is_json = root.is_flow && !root.items.empty() && text_.substr(root.items[0].entry_begin).starts_with('"');
}

std::string TextEditor::replace(const yaml::Layout* parent, const yaml::Layout& node,
                                const payload::Json& value) const {
    if (!parent) return replace_root(node, value);
    const auto column = column_of(node.entry_begin);
    const bool stays_flow = parent->is_flow || (node.is_flow && !node.items.empty());
    const bool as_block = !stays_flow && (parent->is_list() ? value.is_object() && !value.empty()  //
                                                            : wants_block(value, column));
    const auto written =
        inline_in_place_of(node, value, parent->key == "titles" || parent->is_list() ? parent->key : node.key);
    if (parent->is_list() && as_block)
        return splice(node.lead_end, node.end, " " + write_block(value, column + 2, style_));
    if (parent->is_map() && (as_block || node.is_block())) {
        // A comment on the line of the key stays there.
        const auto key_line_end = yaml::line_end(text_, node.lead_end);
        const auto comment = between(node.is_block() ? node.lead_end : node.end,
                                     node.is_block() ? key_line_end : yaml::line_end(text_, node.end));
        const auto indent = column + (value.is_array() ? style_.list_indent : style_.map_indent);
        const auto kept = trimmed(comment).starts_with('#') ? std::string(comment) : "";
        return splice(
            node.lead_end, yaml::line_end(text_, node.end),
            as_block ? kept + new_line_at(indent) + write_block(value, indent, style_) : " " + written + kept);
    }
    if (node.content < node.end) return splice(node.content, node.end, written);
    const bool lacks_colon = parent->is_map() && node.lead_end == node.key_end;
    return splice(node.end, node.end, (lacks_colon ? ": " : " ") + written);
}

std::string TextEditor::add(const yaml::Layout* parent, const yaml::Layout& node, const payload::Json& addition) const {
    if (node.is_block()) return add_to_block(node, addition);
    const bool has_comment = between(node.content, node.end).find('#') != std::string_view::npos;
    return node.items.empty() && !has_comment ? replace(parent, node, addition) : add_to_flow(node, addition);
}

std::string TextEditor::wrap_in_list(const yaml::Layout& node) const {
    auto lines = split(between(node.content, node.end), '\n');
    for (auto& line : lines) {
        if (!trimmed(line).empty()) line.insert(0, &line == lines.data() ? "- " : "  ");
    }
    return splice(node.content, node.end, joined(lines, "\n"));
}

std::string TextEditor::remove(const yaml::Layout* parent, const yaml::Layout& node, size_t index) const {
    if (node.is_flow) return remove_from_flow(node, index);
    const auto& item = node.items[index];
    if (node.items.size() == 1 && parent) {
        const std::string empty = node.is_map() ? "{}" : "[]";
        if (parent->is_list() || node.anchor != 0) return splice(item.entry_begin, item.end, empty);
        auto result = remove_lines(item.entry_begin, item.end);
        return result.insert(std::min(node.lead_end, result.size()), " " + empty);
    }
    if (starts_line(item.entry_begin) || index + 1 == node.items.size())
        return remove_lines(item.entry_begin, item.end);
    // The item shares its line with a dash. The next item moves up, unless there are comments between the two.
    const auto end = yaml::line_end(text_, item.end);
    const auto next = node.items[index + 1].entry_begin;
    if (trimmed(between(end, next)).empty()) return splice(item.entry_begin, next, "");
    return splice(node.lead_end, end, "");
}

std::string TextEditor::splice(size_t from, size_t to, std::string_view replacement) const {
    return std::string(text_.substr(0, from)).append(replacement).append(text_.substr(std::min(to, text_.size())));
}

std::string_view TextEditor::between(size_t from, size_t to) const {
    return from < to && from < text_.size() ? text_.substr(from, to - from) : std::string_view();
}

size_t TextEditor::column_of(size_t at) const { return at - yaml::line_begin(text_, at); }

bool TextEditor::starts_line(size_t at) const { return trimmed(between(yaml::line_begin(text_, at), at)).empty(); }

bool TextEditor::follows_blank_line(size_t at) const {
    const auto begin = yaml::line_begin(text_, at);
    return begin > 0 && starts_line(begin - 1);
}

/// The offset after the comma that follows `at`, or `at` if there is none.
size_t TextEditor::after_comma(size_t at) const {
    const auto next = yaml::skip_space_and_comments(text_, at);
    return text_.substr(next).starts_with(',') ? next + 1 : at;
}

bool TextEditor::ends_line(size_t at) const {
    return yaml::skip_space_and_comments(text_, at) >= yaml::line_end(text_, at);
}

std::string TextEditor::replace_root(const yaml::Layout& root, const payload::Json& value) const {
    const auto lines = write_block(value, 0, style_);
    if (root.content < root.end) return splice(root.content, root.end, lines);
    return std::string(text_) + (text_.empty() || text_.ends_with('\n') ? "" : "\n") + lines + "\n";
}

/// A text keeps the kind of quotes that the old one had.
std::string TextEditor::inline_in_place_of(const yaml::Layout& node, const payload::Json& value,
                                           std::string_view key) const {
    const auto old = between(node.content, node.end);
    if (!value.is_string() || node.is_block() || old.find_first_of("\"'") != 0) return write_inline(value, key, style_);
    const auto& text = value.get_ref<const std::string&>();
    auto quoted = double_quoted(text);
    const bool has_escapes = quoted.size() != text.size() + 2 || text.find('\'') != std::string::npos;
    return old.starts_with('\'') && !has_escapes ? "'" + text + "'" : quoted;
}

std::string TextEditor::add_to_block(const yaml::Layout& node, const payload::Json& addition) const {
    const auto& last = node.items.back();
    const auto column = column_of(last.entry_begin);
    auto style = style_;
    if (node.is_list() && last.begin > last.lead_end && last.begin < yaml::line_end(text_, last.lead_end))
        style.item_indent = std::max<size_t>(last.begin - last.entry_begin, 2);
    auto lines = write_block(addition, column, style);
    if (node.is_list() && last.is_flow)
        lines = "-" + std::string(style.item_indent - 1, ' ') + write_inline(addition.front(), node.key, style);
    // Comments that are indented under the last item belong to it.
    auto at = yaml::line_end(text_, last.end);
    while (at < text_.size()) {
        const auto line = between(at + 1, yaml::line_end(text_, at + 1));
        if (!trimmed(line).starts_with('#') || line.find('#') <= column) break;
        at += 1 + line.size();
    }
    const bool is_spaced = node.items.size() > 1 && follows_blank_line(last.entry_begin);
    return splice(at, at, (is_spaced ? "\n" : "") + new_line_at(column) + lines);
}

std::string TextEditor::add_to_flow(const yaml::Layout& node, const payload::Json& addition) const {
    const auto in_brackets = write_inline(addition, node.key, style_);
    const auto entry = in_brackets.substr(1, in_brackets.size() - 2);
    if (node.items.empty()) return splice(node.content + 1, node.content + 1, entry + " ");
    const auto& last = node.items.back();
    // In `{a: }`, a comma right after the colon would make the colon a part of the key.
    const std::string comma = last.begin == last.end && last.lead_end > last.key_end ? " ," : ",";
    if (!starts_line(last.entry_begin)) return splice(last.end, last.end, comma + " " + entry);
    const auto line = "\n" + std::string(between(yaml::line_begin(text_, last.entry_begin), last.entry_begin)) + entry;
    const auto end = after_comma(last.end);
    if (!ends_line(end)) return splice(last.end, last.end, comma + line);
    const auto line_end = yaml::line_end(text_, end);
    if (end > last.end) return splice(line_end, line_end, line + ",");
    return splice(end, line_end, comma + std::string(between(end, line_end)) + line);
}

/// Removes the whole lines from `begin` to `end`, and one of two blank lines that would then meet.
std::string TextEditor::remove_lines(size_t begin, size_t end) const {
    begin = yaml::line_begin(text_, begin);
    end = yaml::line_end(text_, end);
    if (follows_blank_line(begin) && trimmed(between(end, yaml::line_end(text_, end + 1))).empty())
        begin = yaml::line_begin(text_, begin - 1);
    return end == text_.size() && begin > 0 ? splice(begin - 1, end, "") : splice(begin, end + 1, "");
}

std::string TextEditor::remove_from_flow(const yaml::Layout& node, size_t index) const {
    const auto& item = node.items[index];
    const bool is_last = index + 1 == node.items.size();
    const auto end = after_comma(item.end);
    const bool has_own_lines = starts_line(item.entry_begin) && ends_line(end);
    if (is_last && index > 0 && end == item.end) {
        // The comma before the item goes too.
        const auto& before = node.items[index - 1];
        const bool is_tight = trimmed(between(before.end, item.entry_begin)) == "," && before.begin < before.end;
        if (is_tight && !has_own_lines) return splice(before.end, end, "");
        auto result = has_own_lines ? remove_lines(item.entry_begin, end) : splice(item.entry_begin, end, "");
        const auto comma = after_comma(before.end) - 1;
        return comma < result.size() && result[comma] == ',' ? result.erase(comma, 1) : result;
    }
    if (has_own_lines) return remove_lines(item.entry_begin, end);
    const auto next = is_last ? end : node.items[index + 1].entry_begin;
    return splice(item.entry_begin, trimmed(between(end, next)).empty() ? next : end, "");
}

}  // namespace meterbridge::setup
