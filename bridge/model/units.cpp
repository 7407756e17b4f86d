#include "bridge/model/units.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "bridge/base/text.h"

namespace meterbridge::model {
namespace {

constexpr auto known_units = std::to_array<Unit>({
    {"mV", Quantity::voltage, 1e-3},
    {"V", Quantity::voltage},
    {"kV", Quantity::voltage, 1e3},
    {"mA", Quantity::current, 1e-3},
    {"A", Quantity::current},
    {"kA", Quantity::current, 1e3},
    {"Ah", Quantity::charge},
    {"mHz", Quantity::frequency, 1e-3},
    {"Hz", Quantity::frequency},
    {"kHz", Quantity::frequency, 1e3},
    {"mW", Quantity::active_power, 1e-3},
    {"W", Quantity::active_power},
    {"kW", Quantity::active_power, 1e3},
    {"MW", Quantity::active_power, 1e6},
    {"var", Quantity::reactive_power},
    {"kvar", Quantity::reactive_power, 1e3},
    {"Mvar", Quantity::reactive_power, 1e6},
    {"mVA", Quantity::apparent_power, 1e-3},
    {"VA", Quantity::apparent_power},
    {"kVA", Quantity::apparent_power, 1e3},
    {"MVA", Quantity::apparent_power, 1e6},
    {"mWh", Quantity::active_energy, 1e-6},
    {"Wh", Quantity::active_energy, 1e-3},
    {"kWh", Quantity::active_energy},
    {"MWh", Quantity::active_energy, 1e3},
    {"varh", Quantity::reactive_energy, 1e-3},
    {"kvarh", Quantity::reactive_energy},
    {"Mvarh", Quantity::reactive_energy, 1e3},
    {"VAh", Quantity::apparent_energy, 1e-3},
    {"kVAh", Quantity::apparent_energy},
    {"MVAh", Quantity::apparent_energy, 1e3},
    // These are listed only for their spelling. `s` and `h` are not, because `S` and `H` are other units.
    {"°C"},
    {"°F"},
    {"kg"},
    {"min"},
});

/// Leaves out spaces, also the no-break spaces that text from a manual may have, and the dot in `kW·h`.
std::string without_separators(std::string_view typed) {
    std::string text(trimmed(typed));
    for (const std::string_view separator : {" ", "\u00A0", "\u202F", "·"}) {
        for (auto at = text.find(separator); at != std::string::npos; at = text.find(separator, at))
            text.erase(at, separator.size());
    }
    return text;
}

/// The known unit that differs from `text` only in letter case. The case of a leading `m` or `M` must match.
std::optional<std::string_view> find_ignoring_case(const std::string& text) {
    const auto lower = lower_case(text);
    for (const auto& unit : known_units) {
        const bool has_other_prefix =
            unit.quantity != Quantity::other && lower.starts_with('m') && unit.name[0] != text[0];
        if (lower_case(unit.name) == lower && !has_other_prefix) return unit.name;
    }
    return std::nullopt;
}

/// No unit is longer, even with stray spaces.
constexpr size_t max_unit_length = 32;

}  // namespace

Unit unit_named(std::string_view name) {
    const auto* found = std::ranges::find(known_units, name, &Unit::name);
    return found == known_units.end() ? Unit() : *found;
}

std::string standard_spelling(std::string_view typed) {
    static const std::map<std::string, std::string> other_names{{"volt", "V"}, {"volts", "V"}, {"amp", "A"},
                                                                {"amps", "A"}, {"watt", "W"},  {"watts", "W"},
                                                                {"ºc", "°C"},  {"℃", "°C"},    {"degc", "°C"}};
    typed = trimmed(typed);
    if (typed.size() > max_unit_length || ambiguous_unit_advice(typed)) return std::string(typed);
    const auto text = without_separators(typed);
    if (const auto found = other_names.find(lower_case(text)); found != other_names.end()) return found->second;
    return std::string(find_ignoring_case(text).value_or(typed));
}

std::optional<std::string> ambiguous_unit_advice(std::string_view typed) {
    if (typed.size() > max_unit_length) return std::nullopt;
    const auto text = without_separators(typed);
    if (!lower_case(text).starts_with('m') || !unit_named(text).name.empty()) return std::nullopt;
    const auto rest = text.substr(1);
    const auto plain = find_ignoring_case(rest);
    const auto milli = find_ignoring_case("m" + rest);
    const auto mega = find_ignoring_case("M" + rest);
    if (!plain) return std::nullopt;
    // A capital M is mega, as in `MWH`. But `MA` and `MV` may well be milli, typed in capitals.
    if (text[0] == 'M' && milli && !mega) return fmt::format("write {} if it is milli", *milli);
    if (text[0] == 'M' || !mega) return std::nullopt;
    if (milli) return fmt::format("write {} for mega, or {} for milli", *mega, *milli);
    return fmt::format("write {} for mega; for milli, write {} and divide the value by 1000", *mega, *plain);
}

}  // namespace meterbridge::model
