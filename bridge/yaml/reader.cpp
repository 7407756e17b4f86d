#include "bridge/yaml/reader.h"

#include <fmt/core.h>

#include <algorithm>

namespace meterbridge::yaml {
namespace {

std::string describe_value(const Node& node) {
    if (node.is_scalar()) return in_quotes(node.text);
    if (node.is_list()) return "a list";
    if (node.is_map()) return "a map";
    return "empty";
}

}  // namespace

std::string Reader::subject() const { return node_->key.empty() ? "this" : printable(node_->key.substr(0, 40)); }

void Reader::expected(std::string_view wanted) const {
    error(fmt::format("{} is {}; write {}", subject(), describe_value(*node_), wanted));
}

bool Reader::is_map_of(std::string_view keys) const {
    if (!node_) return false;
    if (!node_->is_map()) {
        // The message leaves out the text, which may be a secret: `password:secret` without a space is a scalar.
        error(fmt::format("{} is not a map; write \"key: value\" lines, with a space after the colon, for: {}",
                          subject(), joined(split(keys, ' '))));
        return false;
    }
    const auto known = split(keys, ' ');
    for (const auto& item : node_->items) {
        if (std::ranges::find(known, lower_case(item.key)) != known.end()) continue;
        // In `{password:secret}` the whole text is the key. Cut it at the colon to keep the secret out of the message.
        const auto key = item.key.substr(0, item.key.find(':'));
        auto advice = key != item.key ? "put a space after the colon" : suggest(key, known);
        // Messages and docs name a key of a section as `mqtt.retain`.
        if (const auto path = split(key, '.'); path.size() == 2 && std::ranges::count(known, path[0]) > 0)
            advice = fmt::format("write {} as a key inside the section {}", in_quotes(path[1]), path[0]);
        problems_->error(item.key_where, fmt::format("unknown key {}; {}", in_quotes(key), advice));
        if (problems_->is_full()) break;
    }
    return true;
}

Reader Reader::required(std::string_view key, std::string_view example) const {
    const auto item = (*this)[key];
    if (!item && node_) error(fmt::format("{} is missing here; add \"{}: {}\"", key, key, example));
    return item;
}

std::vector<Reader> Reader::list() const {
    if (!node_ || node_->kind == Node::Kind::empty) return {};
    if (!node_->is_list()) return {*this};
    std::vector<Reader> items;
    for (const auto& item : node_->items) items.emplace_back(&item, *problems_);
    return items;
}

std::vector<Reader> Reader::entries() const {
    std::vector<Reader> items;
    if (node_ && node_->is_map()) {
        for (const auto& item : node_->items) items.emplace_back(&item, *problems_);
    } else if (node_ && node_->kind != Node::Kind::empty) {
        expected("a map, such as {name: value}");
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
