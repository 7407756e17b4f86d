#include "bridge/yaml/salvage.h"

#include <algorithm>
#include <iterator>
#include <span>
#include <utility>

#include "bridge/yaml/mistyped_entry.h"
#include "bridge/yaml/precheck.h"
#include "bridge/yaml/sections.h"

namespace meterbridge::yaml {
namespace {

std::optional<Node> parse_quietly(std::string_view text) {
    Problems ignored;
    return parse_document(text, "", ignored);
}

size_t indent_of(std::string_view line) { return std::min(line.find_first_not_of(" \t"), line.size()); }

/// A value without the spaces and quotes round it, which need not pair up.
Node loose_scalar(std::string_view key, std::string_view text) {
    text = trimmed(text);
    if (text.find_first_of("\"'") == 0) text.remove_prefix(1);
    if (text.ends_with('"') || text.ends_with('\'')) text.remove_suffix(1);
    return {.kind = text.empty() ? Node::Kind::empty : Node::Kind::scalar,
            .text = std::string(text),
            .key = std::string(key)};
}

/// Cuts a line at its brackets and commas. The braces of a `${NAME}` do not count.
Strings flow_pieces(std::string_view line) {
    Strings pieces(1);
    bool in_variable = false;
    for (const char c : line) {
        if (c == '{' && pieces.back().ends_with('$')) in_variable = true;
        if (in_variable || std::string_view("{}[],").find(c) == std::string_view::npos) {
            pieces.back() += c;
        } else {
            pieces.emplace_back();
        }
        if (c == '}') in_variable = false;
    }
    return pieces;
}

/// Reads a line that is no valid entry. The entries after the first become its items if it has no value of its own.
void salvage_line(std::string_view line, Node& parent) {
    line = trimmed(line.substr(0, line.find(" #")));
    while (line.starts_with('-')) line = trimmed(line.substr(1));
    Node* level = &parent;
    std::string key;
    for (auto piece : flow_pieces(line)) {
        if (trimmed(piece).empty()) continue;
        const auto open = piece.find('"');
        const auto close = piece.find("\":", open + 1);
        if (close != std::string::npos && trimmed(piece).starts_with('"')) piece.erase(close, 1).erase(open, 1);
        const auto entry = split_mistyped_entry(trimmed(piece));
        const bool has_key = entry && (entry->has_familiar_key() || !entry->separator.empty());
        if (has_key) key = entry->key;
        level->items.push_back(loose_scalar(key, has_key ? entry->value : piece));
        if (level == &parent && holds_keys(lower_case(key))) level = &parent.items.back();
    }
}

/// `lines` are the entries of `parent`, with the lines that belong to them.
void salvage_block(std::span<const std::string> lines, Node& parent, size_t depth) {
    while (!lines.empty() && depth < max_nesting) {
        const auto indent = indent_of(lines.front());
        const bool is_item = lines.front()[indent] == '-';
        const auto is_inside = [&](const std::string& line) {
            return indent_of(line) > indent || (!is_item && indent_of(line) == indent && line[indent] == '-');
        };
        const auto end = std::find_if_not(lines.begin() + 1, lines.end(), is_inside);
        const Strings entry(lines.begin(), end);
        lines = lines.subspan(entry.size());
        auto parsed = parse_quietly(joined(entry, "\n"));
        if (parsed && !parsed->is_scalar()) {
            std::ranges::move(parsed->items, std::back_inserter(parent.items));
            continue;
        }
        const auto count = parent.items.size();
        parsed = parse_quietly(entry.front());
        if (parsed && parsed->is_map()) {
            std::ranges::move(parsed->items, std::back_inserter(parent.items));
        } else {
            salvage_line(entry.front(), parent);
        }
        // Lines that are indented under a key which has a value are its neighbours.
        const bool opens_block = parent.items.size() > count && !parent.items.back().is_scalar();
        salvage_block(std::span(entry).subspan(1), opens_block ? parent.items.back() : parent, depth + 1);
    }
}

/// The parts of a broken text are parsed apart, so an alias of an anchor in another part is still `*name`.
void resolve_aliases(Node& node, std::string_view text, size_t& searches_left) {
    for (auto& item : node.items) resolve_aliases(item, text, searches_left);
    if (!node.text.starts_with('*') || searches_left == 0) return;
    --searches_left;
    const auto anchor = text.find("&" + node.text.substr(1) + " ");
    if (anchor == std::string_view::npos) return;
    const auto rest = text.substr(anchor + node.text.size());
    node.text = loose_scalar("", flow_pieces(rest.substr(0, std::min(rest.find('\n'), rest.find(" #")))).front()).text;
}

}  // namespace

Node salvage_document(std::string_view text) {
    if (auto root = parse_quietly(text)) return std::move(*root);
    constexpr size_t max_lines = 20'000;  // bounds the time that a huge broken file takes
    auto lines = split(text, '\n');
    std::erase_if(lines, [](const std::string& line) { return trimmed(line).empty() || trimmed(line)[0] == '#'; });
    lines.resize(std::min(lines.size(), max_lines));
    Node root{.kind = Node::Kind::map};
    salvage_block(lines, root, 0);
    size_t searches_left = 100;
    resolve_aliases(root, joined(lines, "\n"), searches_left);
    return root;
}

}  // namespace meterbridge::yaml
