#include "bridge/yaml/unknown_key.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/yaml/mistyped_entry.h"
#include "bridge/yaml/secrets.h"
#include "bridge/yaml/sections.h"

namespace meterbridge::yaml {
namespace {

bool is_known(const Strings& known, std::string_view key) { return std::ranges::find(known, key) != known.end(); }

/// Whether `item` may be the end of a secret: YAML reads `{password: ab,cd}` as `password: ab` and a key `cd`.
bool may_be_rest_of_secret(const Node& item, const Node& map) {
    for (const auto* before = &item; before->kind == Node::Kind::empty && before != map.items.data();) {
        --before;
        if (before->key_where.line != item.key_where.line) return false;
        const bool has_value = before->is_scalar() || before->key.find_first_of(":=") != std::string::npos;
        if (has_value && mentions_secret(before->key) && !before->key.starts_with("user")) return true;
    }
    return false;
}

/// The sections whose keys other tools put at the level of `section`. For example, many have no separate bus, and take
/// `baudrate` for each meter.
std::vector<Section> sections_mixed_up_with(Section section) {
    if (section == Section::configuration) return {Section::bus, Section::device, Section::mqtt};
    if (section == Section::bus) return {Section::device};
    if (section == Section::device) return {Section::bus};
    if (section == Section::mapping) return {Section::point};
    return {};
}

/// Advice for a key that is spelt as its author meant it, but is not a key of `section`.
std::optional<KeyAdvice> advice_for_misplaced_key(const Node& item, const Node& map, Section section) {
    if (auto advice = advice_for_foreign_key(item, map, section)) return advice;
    auto places = places_of_key(lower_case(item.key), section);
    if (places.empty()) return std::nullopt;
    constexpr size_t max_places = 3;
    places.resize(std::min(places.size(), max_places));
    return KeyAdvice{"", fmt::format("it belongs {}, so move it there", joined(places, " or "))};
}

KeyAdvice advice_for_key(const Node& item, const Node& map, const Strings& known) {
    const auto section = section_with_keys(known);
    if (const auto advice = advice_for_misplaced_key(item, map, section)) return *advice;
    // Messages and docs name a key of a section as `mqtt.retain`.
    if (const auto path = split(item.key, '.'); path.size() == 2 && is_known(known, path[0]))
        return {"", fmt::format("write {} as a key inside the section {}", quote_key(path[1]), path[0])};
    if (const auto meant = find_misspelt(item.key, known)) return {*meant, suggest(item.key, known)};
    for (const auto other : sections_mixed_up_with(section)) {
        if (const auto advice = advice_for_foreign_key(item, map, other)) {
            return {"",
                    advice->meant_key.empty() ? advice->text : fmt::format("{}, {}", place_of(other), advice->text)};
        }
    }
    return {"", suggest(item.key, known)};
}

}  // namespace

KeyAdvice explain_unknown_key(const Node& item, const Node& map, const Strings& known) {
    // If YAML found a value, it took a colon for the end of the key, as in `address:: 1`.
    const auto entry = split_mistyped_entry(item.is_scalar() ? item.key + ": " + item.text : item.key);
    // A key of several words that has a value, such as `baud rate: 9600`, has its colon.
    const bool lacks_colon = item.kind == Node::Kind::empty && entry && entry->has_familiar_key();
    const bool is_mistyped = entry && entry->key != item.key && (lacks_colon || !entry->separator.empty());
    if (may_be_rest_of_secret(item, map) && !lacks_colon)
        return {"", "the comma before this ends the value; put a value that holds a comma in quotes"};
    if (is_mistyped) {
        const auto foreign = advice_for_foreign_key({.key = entry->key}, {}, section_with_keys(known));
        return {foreign ? foreign->meant_key : lower_case(entry->key), entry->message(false)};
    }
    const auto advice = advice_for_key(item, map, known);
    return {advice.meant_key, fmt::format("unknown key {}; {}", quote_key(item.key), advice.text)};
}

std::string quote_key(std::string_view key) {
    if (is_foreign_key(key)) return in_quotes(key);
    auto shown = key.substr(0, key.find_first_of(" \t:=;"));
    if (const auto entry = split_mistyped_entry(key)) shown = key.substr(0, entry->key.size());
    for (const std::string_view secret : {"password", "token"}) {
        // Leave room for a typo or for "_file".
        const bool runs_on = lower_case(shown).starts_with(secret) && shown.size() > secret.size() + 1;
        if (runs_on && shown[secret.size()] != '_') shown = shown.substr(0, secret.size());
    }
    return in_quotes(fmt::format("{}{}", shown, shown.size() < key.size() ? "..." : ""));
}

}  // namespace meterbridge::yaml
