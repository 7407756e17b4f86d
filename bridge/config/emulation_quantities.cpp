#include "bridge/config/emulation_quantities.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "bridge/config/bus_device.h"
#include "bridge/model/common_units.h"
#include "bridge/model/fit/reverse.h"
#include "bridge/model/units.h"

namespace meterbridge::config {
namespace {

// ---- Arithmetic on derivations. A result is empty if an operand is.

Derivations either(Derivations first, const Derivations& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

Derivations transformed(Derivations derivations, const std::function<double(double)>& change) {
    for (auto& derivation : derivations) {
        derivation.calculate = [change, before = derivation.calculate](const Derivation::Numbers& numbers) {
            return change(before(numbers));
        };
    }
    return derivations;
}

Derivations combined(const Derivations& lefts, const Derivations& rights,
                     const std::function<double(double, double)>& combine) {
    Derivations all;
    for (const auto& left : lefts) {
        for (const auto& right : rights) {
            auto& both = all.emplace_back(left);
            both.inputs.insert(both.inputs.end(), right.inputs.begin(), right.inputs.end());
            both.calculate = [combine, one = left.calculate, other = right.calculate](const auto& numbers) {
                return combine(one(numbers), other(numbers));
            };
        }
    }
    return all;
}

Derivations scaled(const Derivations& derivations, double factor) {
    return factor == 1 ? derivations : transformed(derivations, [factor](double value) { return value * factor; });
}

Derivations magnitude_of(const Derivations& derivations) {
    return transformed(derivations, [](double value) { return std::abs(value); });
}

/// `sizes`, negative where `signs` are. Without `signs`, they stay as they are.
Derivations with_sign_of(const Derivations& sizes, const Derivations& signs) {
    if (signs.empty()) return sizes;
    return combined(sizes, signs, [](double size, double sign) { return sign < 0 ? -size : size; });
}

Derivations sum_over(const Strings& places, const std::function<Derivations(const std::string&)>& term) {
    auto sum = term(places.front());
    for (size_t i = 1; i < places.size(); ++i) sum = combined(sum, term(places[i]), std::plus<>());
    return sum;
}

/// A counter must always be made in the same way, or it would jump.
Derivations first_of(Derivations derivations) {
    derivations.resize(std::min<size_t>(derivations.size(), 1));
    return derivations;
}

// ---- Names and units

Strings phase_places() { return {"_l1", "_l2", "_l3"}; }

/// The stem and the place of a name.
std::pair<std::string, std::string> split_off_place(const std::string& name) {
    for (const std::string place : {"_l1", "_l2", "_l3", "_l12", "_l23", "_l31", "_n", "_ll_avg", "_avg", "_sum"}) {
        if (name.ends_with(place)) return {name.substr(0, name.size() - place.size()), place};
    }
    return {name, ""};
}

/// What the point's value is multiplied by to give the common unit. Empty if its unit does not suit its name.
std::optional<double> size_of_unit(const std::string& name, const std::string& unit) {
    return model::common_unit_of(name) ? model::factor_to_common_unit(name, unit) : model::unit_named(unit).factor;
}

bool measure_the_same(const std::string& unit, const std::string& other) {
    const auto quantity = model::unit_named(unit).quantity;
    return unit == other || (quantity != model::Quantity::other && quantity == model::unit_named(other).quantity);
}

/// Whether the point is a measurement that gets values.
bool is_regular_measurement(const Device& device, size_t index) {
    const auto& point = device.point(index);
    if (!point.readable || !device.is_updated_regularly(point.group)) return false;
    const auto* meter = device.as_bus_device();
    if (!meter) return true;
    const auto& own = meter->point(index);
    return index < meter->register_map->points.size() && model::is_measurement(*meter->register_map, own) &&
           (!own.adjustment || own.adjustment->why_unknown.empty());
}

/// Whether the point's registers can hold a negative number.
bool holds_sign(const model::Point& point) { return point.field.has_sign(); }

/// Whether the sign of a power factor tells an inductive load from a capacitive one, instead of import from export.
bool has_sign_of_load(const model::Point& point) { return point.reversal == model::Reversal::keep; }

}  // namespace

// ---- What the source has

std::optional<size_t> SourceQuantities::find(const std::string& stem, const std::string& place) const {
    Strings places{place};
    if (!wiring_.source_has_phases && (place.empty() || place == "_l1"))
        places.emplace_back(place.empty() ? "_l1" : "");
    for (const auto& candidate : places) {
        const auto index = source_.find_point(stem + candidate);
        if (index && is_regular_measurement(source_, *index)) return index;
    }
    return std::nullopt;
}

bool SourceQuantities::could_have(const std::string& name) const {
    return source_.find_point(name) || source_.has_left_out(name);
}

Derivations SourceQuantities::own(const std::string& stem, const std::string& place) const {
    const auto found = find(stem, place);
    if (!found) return {};
    const auto& point = source_.point(*found);
    const auto unit_size = size_of_unit(point.name, point.unit);
    if (point.kind != model::Kind::number || !unit_size) return {};
    auto index = *found;
    for (const auto& points : source_.continuous_counters()) {
        if (points.reading == *found) index = points.continuous;
    }
    Derivations copy;
    copy.push_back({{index}, [index](const Derivation::Numbers& numbers) { return numbers(index); }});
    return scaled(copy, *unit_size);
}

Derivations SourceQuantities::own_or_sum(const std::string& stem, const std::string& place) const {
    if (!place.empty()) return own(stem, place);
    return either(own(stem, ""), sum_over(phase_places(), [&](const std::string& phase) { return own(stem, phase); }));
}

// ---- The common quantities

Derivations SourceQuantities::power(const std::string& stem, const std::string& place) const {
    const auto difference =
        combined(own_or_sum(stem + "_import", place), own_or_sum(stem + "_export", place), std::minus<>());
    return scaled(either(own_or_sum(stem, place), difference), wiring_.reverse ? -1 : 1);
}

bool SourceQuantities::has_phase_powers(const std::string& stem) const {
    return std::ranges::any_of(phase_places(), [&](const std::string& phase) { return !power(stem, phase).empty(); });
}

/// Some clients add up the phases, so a source without phase powers has its total on L1.
Derivations SourceQuantities::shown_power(const std::string& stem, const std::string& place) const {
    const bool is_total = place == "_l1" && !has_phase_powers("active_power") && !has_phase_powers(stem);
    return power(stem, is_total ? "" : place);
}

Derivations SourceQuantities::apparent_power(const std::string& place) const {
    const auto measured = magnitude_of(own("apparent_power", place));
    if (place.empty() && wiring_.source_has_phases)
        return either(measured, sum_over(phase_places(), [&](const std::string& at) { return apparent_power(at); }));
    return either(measured, combined(voltage_or_current("voltage", place), voltage_or_current("current", place),
                                     std::multiplies<>()));
}

Derivations SourceQuantities::power_factor(const model::Point& target, const std::string& place) const {
    const auto active = power("active_power", place);
    const auto measured = own("power_factor", place);
    // A meter's rounding can make the active power a little larger than the apparent power.
    const auto ratio = combined(active, first_of(apparent_power(place)), [](double watts, double volt_amperes) {
        return std::abs(watts) >= volt_amperes ? 1 : std::abs(watts) / volt_amperes;
    });
    // Many meters give no power factor without a load.
    auto size = either(magnitude_of(measured), ratio);
    if (!holds_sign(target)) return size;

    const auto* meter = source_.as_bus_device();
    const auto index = find("power_factor", place);
    const bool is_by_load = meter && index && has_sign_of_load(meter->point(*index));
    // A load is capacitive if its active and reactive power have different signs.
    const auto signs =
        has_sign_of_load(target) ? combined(active, power("reactive_power", place), std::multiplies<>()) : active;
    if (is_by_load != has_sign_of_load(target)) return with_sign_of(size, signs);
    return either(scaled(measured, wiring_.reverse && !is_by_load ? -1 : 1), with_sign_of(ratio, signs));
}

Derivations SourceQuantities::voltage_or_current(const std::string& stem, const std::string& place) const {
    const auto measured = [&](const std::string& at) { return magnitude_of(own(stem, at)); };
    if (place == "_ll_avg")
        return either(measured(place), scaled(sum_over({"_l12", "_l23", "_l31"}, measured), 1. / 3));
    if (place != "_avg" && place != "_sum") return measured(place);
    if (!wiring_.source_has_phases) return either(measured(place), measured("_l1"));
    return either(measured(place), scaled(sum_over(phase_places(), measured), place == "_avg" ? 1. / 3 : 1));
}

/// `stem` ends in `_import` or `_export`.
Derivations SourceQuantities::counter(const std::string& stem, const std::string& place) const {
    const auto wanted = wiring_.reverse ? model::opposite_direction(stem) : stem;
    auto found = first_of(own_or_sum(wanted, place));
    if (!found.empty() || wanted != "active_energy_import") return found;
    // The only counter of a meter that cannot tell the directions apart counts as its import.
    const auto* meter = source_.as_bus_device();
    const auto only = find("active_energy", place);
    const bool is_import = only && source_.point(*only).counter == model::Counter::rising && !could_have(wanted) &&
                           !could_have("active_energy_export") && meter && meter->settings.fit.reverse.numbers.empty();
    return is_import ? own("active_energy", place) : Derivations();
}

/// Import plus export, or with `is_net` import minus export.
Derivations SourceQuantities::both_directions(const std::string& stem, const std::string& place, bool is_net) const {
    auto imported = counter(stem + "_import", place);
    auto exported = scaled(counter(stem + "_export", place), is_net ? -1 : 1);
    if (!imported.empty() && !exported.empty()) return combined(imported, exported, std::plus<>());
    const auto lacks = [&](const std::string& direction) { return !could_have(stem + direction); };
    if ((lacks("_import") || lacks("_export")) && imported.size() + exported.size() > 0)
        return either(std::move(imported), exported);
    if (is_net) return scaled(own(stem + "_net", place), wiring_.reverse ? -1 : 1);
    const auto index = find(stem, place);
    return index && source_.point(*index).counter == model::Counter::rising ? own(stem, place) : Derivations();
}

std::optional<Derivations> SourceQuantities::common_quantity(const model::Point& target, const std::string& stem,
                                                             const std::string& place) const {
    if (stem == "frequency") return either(own(stem, place), own(stem, place.empty() ? "_l1" : ""));
    if (stem == "voltage" || stem == "current") {
        const auto at = place.empty() && !wiring_.model_has_phases ? "_l1" : place;
        const auto size = voltage_or_current(stem, at);
        return target.reversal == model::Reversal::negate ? with_sign_of(size, power("active_power", at)) : size;
    }
    // A client of a single-phase meter must see all the power, whatever the model calls its register.
    const auto at = place == "_l1" && !wiring_.model_has_phases ? "" : place;
    if (stem == "active_power" || stem == "reactive_power") return shown_power(stem, at);
    if (stem == "active_power_import" || stem == "active_power_export") {
        return transformed(scaled(shown_power("active_power", at), stem.ends_with("import") ? 1 : -1),
                           [](double watts) { return std::max(watts, 0.0); });
    }
    if (stem == "apparent_power") return apparent_power(at);
    if (stem == "power_factor") return power_factor(target, at);
    if (stem == "apparent_energy") return first_of(own_or_sum(stem, at));
    for (const std::string energy : {"active_energy", "reactive_energy"}) {
        if (stem == energy + "_import" || stem == energy + "_export") return counter(stem, at);
        // Some models count only by tariff. A meter without tariffs counts everything in the first.
        for (const auto& total : {energy + "_import", energy + "_export"}) {
            if (stem == total + "_t1" && !could_have(stem + at) && !could_have(total + "_t2" + at))
                return counter(total, at);
        }
        if (stem == energy + "_net") return both_directions(energy, at, true);
        if (stem == energy)
            return both_directions(energy, at, target.counter == model::Counter::net && holds_sign(target));
    }
    return std::nullopt;
}

// ---- Everything else

Derivations SourceQuantities::same_name(const model::Point& target, const std::string& stem,
                                        const std::string& place) const {
    const bool is_turned = wiring_.reverse && model::depends_on_direction(target);
    const auto opposite = is_turned ? model::opposite_direction(stem) : "";
    const auto& wanted = opposite.empty() ? stem : opposite;
    const auto index = find(wanted, place);
    if (!index || source_.point(*index).kind != target.kind) return {};
    if (target.kind == model::Kind::label) {
        const auto is_in_target = [&](const model::Label& label) {
            return std::ranges::count(target.field.labels, label.name, &model::Label::name) > 0;
        };
        const auto* meter = source_.as_bus_device();
        const bool fits = meter && std::ranges::all_of(meter->point(*index).field.labels, is_in_target);
        return fits ? Derivations{{{*index}, {}}} : Derivations();
    }
    if (!model::common_unit_of(stem) && !measure_the_same(target.unit, source_.point(*index).unit)) return {};
    auto found = own(wanted, place);
    if (!is_turned || !opposite.empty() || model::has_word(target, "apparent")) return found;
    if (!model::is_phase_angle(target)) return {};  // such as a maximum demand, which would need the minimum
    return transformed(found, [](double angle) { return angle > 0 ? angle - 180 : angle + 180; });
}

Derivations SourceQuantities::derivations_of(const model::Point& target) const {
    // Some models have their measurements twice, the second time in another encoding.
    const std::string copy_prefix = "raw_";
    const auto name = target.name.substr(target.name.starts_with(copy_prefix) ? copy_prefix.size() : 0);
    const auto [stem, place] = split_off_place(name);
    if (target.kind != model::Kind::number) return same_name(target, stem, place);
    const auto unit_size = size_of_unit(name, target.unit);
    if (!unit_size) return {};
    const auto common = common_quantity(target, stem, place);
    return scaled(common ? *common : same_name(target, stem, place), 1 / *unit_size);
}

}  // namespace meterbridge::config
