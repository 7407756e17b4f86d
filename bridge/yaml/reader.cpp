#include "bridge/yaml/reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/yaml/example_values.h"
#include "bridge/yaml/map_examples.h"
#include "bridge/yaml/mistyped_entry.h"
#include "bridge/yaml/secrets.h"
#include "bridge/yaml/sections.h"
#include "bridge/yaml/unknown_key.h"

namespace meterbridge::yaml {
namespace {

std::string describe_value(const Node& node) {
    if (node.is_scalar()) return in_quotes(node.text);
    if (node.is_list()) return "a list";
    if (node.is_map()) return "a map";
    return "empty";
}

/// The place of the text in `map` in which an entry for `key` seems to be hidden by a slip, or null.
const Position* find_slip_for(const Node& map, std::string_view key) {
    for (const auto& item : map.items) {
        for (const auto* where : {&item.key_where, &item.where}) {
            if (where->slips && std::ranges::count(*where->slips, key, &Slip::key) > 0) return where;
        }
    }
    return nullptr;
}

/// `{live: 1s}` for a value such as `live=1s` or `live 1s`, if it starts with one of the `known` keys. If none are
/// known, it may start with any word.
std::optional<std::string> braces_round_entry(const Node& node, const Strings& known) {
    const auto entry = split_mistyped_entry(node.text);
    if (!entry || entry->value.empty() || entry->value.find_first_of(",= ") != std::string::npos) return std::nullopt;
    const bool fits = known.empty() ? !entry->separator.empty() || parse_duration(entry->value)
                                    : std::ranges::count(known, lower_case(entry->key)) > 0;
    if (!fits) return std::nullopt;
    const auto quoted = entry->corrected(known.empty());
    return "{" + quoted.substr(1, quoted.size() - 2) + "}";
}

/// Whether `node` is a list without its brackets, such as `allow: control, settings`. That is certain only for keys
/// whose items never hold a comma or a space.
bool is_list_without_brackets(const Node& node) {
    return node.is_scalar() && is_among(lower_case(node.key), "allow tolerate topics functions identity baud") &&
           listed_words(node).size() > 1 && is_harmless_text(node.text);
}

}  // namespace

std::string Reader::subject() const { return node_->key.empty() ? "this" : printable(node_->key.substr(0, 40)); }

void Reader::expected(std::string_view wanted) const {
    error(fmt::format("{} is {}; write {}", subject(), describe_value(*node_), wanted));
}

bool Reader::is_map_of(std::string_view keys) const {
    if (!node_) return false;
    const auto known = split(keys, ' ');
    if (!node_->is_map()) {
        // The message leaves out the text, which may be a secret.
        const auto section = section_with_keys(known);
        const auto example = braces_round_entry(*node_, known).value_or(example_of_map(*node_, section));
        const auto as_lines = fmt::format("\"key: value\" lines, with a space after the colon, for: {}", joined(known));
        auto advice = example.empty() ? as_lines : "one such as " + example;
        // A point has more keys than the message for an unknown key lists, so this is where a user can see them all.
        if (section == Section::point) advice += ", or " + as_lines;
        error(fmt::format("{} is not a map; write {}", subject(), advice));
        return false;
    }
    for (const auto& item : node_->items) {
        if (std::ranges::find(known, lower_case(item.key)) != known.end()) continue;
        if (problems_->is_full()) {
            problems_->count_repeated_error();
            break;
        }
        const auto advice = explain_unknown_key(item, *node_, known);
        problems_->error(item.key_where, advice.text);
        problems_->note_meant_key(item.key_where, advice.meant_key);
    }
    return true;
}

bool Reader::is_mistyped(std::string_view key) const {
    return node_ && std::ranges::any_of(node_->items,
                                        [&](const Node& item) { return problems_->is_meant_key(item.key_where, key); });
}

Reader Reader::required(std::string_view key, std::string_view example) const {
    const auto item = (*this)[key];
    if (item || !node_) return item;
    if (is_mistyped(key)) {
        problems_->count_repeated_error();
    } else {
        const auto* slip = find_slip_for(*node_, key);
        problems_->error(slip ? *slip : node_->where,
                         fmt::format("{} is missing here; add \"{}: {}\"", key, key, example));
    }
    return item;
}

std::vector<Reader> Reader::list() const {
    if (!node_ || node_->kind == Node::Kind::empty) return {};
    if (is_list_without_brackets(*node_)) {
        expected(fmt::format("a list in brackets: [{}]", joined(listed_words(*node_))));
        return {};
    }
    if (!node_->is_list()) return {*this};
    std::vector<Reader> items;
    for (const auto& item : node_->items) items.emplace_back(&item, *problems_);
    return items;
}

std::vector<Reader> Reader::entries() const {
    std::vector<Reader> items;
    if (node_ && node_->is_map()) {
        for (const auto& item : node_->items) {
            // YAML reads `{live:1s}` as a key without a value.
            const auto entry = item.kind == Node::Kind::empty ? split_mistyped_entry(item.key) : std::nullopt;
            if (entry && !entry->is_lone_word()) {
                problems_->error(item.key_where, entry->message(true));
            } else {
                items.emplace_back(&item, *problems_);
            }
        }
    } else if (node_ && node_->kind != Node::Kind::empty) {
        const auto example = braces_round_entry(*node_, {}).value_or(example_of_map(*node_, Section::unknown));
        expected(fmt::format("a map, such as {}", example.empty() ? "{name: value}" : example));
    }
    return items;
}

std::optional<std::string> Reader::text() const {
    if (node_ && node_->is_scalar()) return node_->text;
    if (node_) expected("a value, in quotes if it holds braces, a colon or a #");
    return std::nullopt;
}

Strings Reader::texts() const {
    Strings result;
    for (const auto& item : list()) result.push_back(item.text().value_or(""));
    return result;
}

std::optional<int64_t> Reader::integer(int64_t min, int64_t max) const {
    if (!node_) return std::nullopt;
    const auto value = parse_integer(node_->text);
    if (value && *value >= min && *value <= max) return value;
    expected(fmt::format("a whole number from {} to {}", min, max));
    return std::nullopt;
}

std::optional<double> Reader::number(double min, double max) const {
    if (!node_) return std::nullopt;
    const auto value = parse_number(node_->text);
    if (value && *value >= min && *value <= max) return value;
    expected(fmt::format("a number from {} to {}, with a decimal point", format_number(min), format_number(max)));
    return std::nullopt;
}

std::optional<bool> Reader::boolean() const {
    if (!node_) return std::nullopt;
    const auto value = parse_bool(node_->text);
    if (!value) expected("true or false");
    return value;
}

std::optional<Duration> Reader::duration(Duration min, Duration max) const {
    if (!node_) return std::nullopt;
    const auto value = parse_duration(node_->text);
    if (value && *value >= min && *value <= max) return value;
    expected(fmt::format("a duration with its unit (ms, s, m, h, d) from {} to {}", format_duration(min),
                         format_duration(max)));
    return std::nullopt;
}

std::optional<double> Reader::power() const {
    const auto typed = text();
    if (!typed) return std::nullopt;
    const auto watts = parse_quantity(*typed, {{"w", 1}, {"kw", 1e3}, {"mw", 1e6}, {"gw", 1e9}});
    if (watts && *watts > 0) return watts;
    expected("a power such as 50kW or 2MW");
    return std::nullopt;
}

std::optional<size_t> Reader::keyword(const Strings& known) const {
    const auto typed = text();
    if (!typed) return std::nullopt;
    const auto found = std::ranges::find(known, lower_case(trimmed(*typed)));
    if (found != known.end()) return static_cast<size_t>(found - known.begin());
    error(fmt::format("{} cannot be {}; {}", node_->key.empty() ? "this item" : subject(), in_quotes(*typed),
                      suggest(*typed, known)));
    return std::nullopt;
}

bool Reader::is_off() const {
    if (!node_ || trimmed(node_->text) == "0") return false;
    const auto on = parse_bool(node_->text);
    return on.has_value() && !*on;
}

}  // namespace meterbridge::yaml
