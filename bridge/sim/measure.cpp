#include "bridge/sim/measure.h"

#include <algorithm>
#include <array>
#include <map>

#include "bridge/base/text.h"
#include "bridge/model/common_units.h"

namespace meterbridge::sim {
namespace {

/// The start of a point name, and the unit that such a point must have or be convertible to.
struct NamePrefix {
    std::string_view name;
    std::string_view unit;
    Measure::Quantity quantity;
};

/// The first match wins, so `voltage_thd` must come before `voltage`.
constexpr std::array<NamePrefix, 17> name_prefixes{{
    {"voltage_harmonics_rms", "V", Measure::Quantity::voltage_distortion},
    {"current_harmonics_rms", "A", Measure::Quantity::current_distortion},
    {"voltage_harmonics", "%", Measure::Quantity::voltage_distortion},
    {"current_harmonics", "%", Measure::Quantity::current_distortion},
    {"voltage_thd", "%", Measure::Quantity::voltage_distortion},
    {"current_thd", "%", Measure::Quantity::current_distortion},
    {"voltage", "V", Measure::Quantity::voltage},
    {"current", "A", Measure::Quantity::current},
    {"frequency", "Hz", Measure::Quantity::frequency},
    {"active_power", "W", Measure::Quantity::active_power},
    {"reactive_power", "var", Measure::Quantity::reactive_power},
    {"apparent_power", "VA", Measure::Quantity::apparent_power},
    {"power_factor", "", Measure::Quantity::power_factor},
    {"phase_angle", "°", Measure::Quantity::phase_angle},
    {"active_energy", "kWh", Measure::Quantity::active_energy},
    {"reactive_energy", "kvarh", Measure::Quantity::reactive_energy},
    {"apparent_energy", "kVAh", Measure::Quantity::apparent_energy},
}};

/// Applies one of the words that follow the prefix in a point name, such as `l2`, `import` or `max`.
void apply_name_word(Measure& measure, const std::string& word, const std::string& previous) {
    using enum Measure::Place;
    using enum Measure::Flow;
    static const std::map<std::string, Measure::Place> places{
        {"l1", l1},     {"l2", l2},       {"l3", l3},           {"l12", l12}, {"l23", l23},     {"l31", l31},
        {"n", neutral}, {"avg", average}, {"ll", line_average}, {"sum", sum}, {"system", total}};
    static const std::map<std::string, Measure::Flow> flows{
        {"import", imported}, {"inductive", imported}, {"export", exported}, {"capacitive", exported}, {"net", net}};
    static const std::map<std::string, double> tariffs{{"sharp", 0.1},  {"peak", 0.2}, {"flat", 0.4},
                                                       {"valley", 0.3}, {"t1", 0.6},   {"t2", 0.4}};
    if (const auto place = places.find(word); place != places.end()) {
        if (previous != "ll") measure.place = place->second;  // `ll_avg` stays a line-to-line average
    } else if (const auto flow = flows.find(word); flow != flows.end()) {
        measure.flow = flow->second;
    } else if (const auto tariff = tariffs.find(word); tariff != tariffs.end() && measure.is_energy()) {
        measure.share = tariff->second;
    } else if (word == "max" || word == "min") {
        measure.extreme = word == "max" ? Measure::Extreme::highest : Measure::Extreme::lowest;
    } else if (previous == "month") {
        measure.month = static_cast<int>(std::clamp<int64_t>(parse_integer(word).value_or(1), 1, 40));
    } else if (word != "month" && word != "demand" && !word.empty()) {
        measure.exact = false;
    }
}

}  // namespace

std::optional<Measure> measure_of(const model::Point& point) {
    if (point.field.kind != model::Kind::number && point.field.kind != model::Kind::spectrum) return std::nullopt;
    // Try the whole name, and then the name without its first word: `raw_voltage_l1` is also a voltage.
    const std::string_view name = point.name;
    for (const auto rest : {name, name.substr(name.find('_') + 1)}) {
        for (const auto& prefix : name_prefixes) {
            const bool may_convert = !point.unit.empty() && point.field.kind == model::Kind::number &&
                                     model::common_unit_of(rest) == prefix.unit;
            const auto unit_size = model::conversion_factor(point.unit, prefix.unit);
            if ((point.unit != prefix.unit && !may_convert) || !unit_size || !rest.starts_with(prefix.name)) continue;
            Measure measure{prefix.quantity};
            measure.unit_size = *unit_size;
            if (point.write && !measure.is_energy()) return std::nullopt;  // a threshold or a rating
            if (point.counter == model::Counter::rising) measure.flow = Measure::Flow::both;
            measure.reversal = point.reversal;
            measure.exact = rest == name;
            std::string previous;
            for (const auto& word : split(rest.substr(prefix.name.size()), '_')) {
                apply_name_word(measure, word, previous);
                previous = word;
            }
            return measure;
        }
    }
    return std::nullopt;
}

}  // namespace meterbridge::sim
