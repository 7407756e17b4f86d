#include "bridge/serve/source_values.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "bridge/config/live_values.h"
#include "bridge/model/fit/reverse.h"

namespace meterbridge::serve {
namespace {

/// A slow value, such as a demand, is fresh until one of its own polls has been missed.
Duration max_age_of_slow_value(const model::Rate& rate, Duration max_age) {
    if (std::holds_alternative<model::OnConnecting>(rate)) return Duration::max();
    const auto* period = std::get_if<Duration>(&rate);
    return max_age + 2 * (period ? *period : 1s);
}

bool is_present_active_power(const model::PointInfo& point) {
    const auto has = [&](const char* word) { return model::has_word(point, word); };
    return has("active_power") && !has("demand") && !has("max") && !has("min");
}

/// Whether the point is a ratio or an angle. Meters give no value for those while no current flows.
bool is_undefined_without_load(const model::PointInfo& point) {
    const auto words = {"thd", "tdd", "harmonic", "angle", "factor", "unbalance", "cos", "tan", "quadrant"};
    return model::is_power_factor(point) || point.unit == "%" || point.unit == "°" ||
           std::ranges::any_of(words, [&](const char* word) { return model::has_word(point, word); });
}

tl::unexpected<NoValue> no_value(std::string reason, bool is_starting = false, std::optional<Duration> age = {}) {
    return tl::unexpected(NoValue{std::move(reason), is_starting, age});
}

}  // namespace

SourceValues::SourceValues(const config::EmulatedMeter& settings, const config::EmulationPlan& plan)
    : source_(settings.source) {
    for (const auto point : plan.inputs()) {
        const auto& info = source_->point(point);
        auto& input = inputs_[point] = {info.group, source_->groups()[info.group].place_of(point).value()};
        input.is_live = config::is_live_value(*source_, point);
        input.is_active_power = is_present_active_power(info);
        input.may_be_undefined = !input.is_active_power && is_undefined_without_load(info);
        input.read_as = point;
        for (const auto& counter : source_->continuous_counters()) {
            if (counter.continuous == point) input.read_as = counter.reading;
        }
        input.max_age =
            input.is_live ? settings.max_age : max_age_of_slow_value(source_->rate(info.group), settings.max_age);
        // A counter that stands still books no wrong energy, so it is never too old.
        if (source_->point(input.read_as).counter != model::Counter::no) input.max_age = Duration::max();
    }
}

tl::expected<AgedValue, NoValue> SourceValues::evaluate(const config::Derivations& derivations,
                                                        const DeviceSnapshot& snapshot, Instant now) const {
    if (!snapshot.online.value_or(true)) {
        return no_value(fmt::format("{} is offline{}{}", source_->name(), snapshot.offline_reason.empty() ? "" : ": ",
                                    snapshot.offline_reason));
    }
    auto first = evaluate_one(derivations.at(0), snapshot, now);
    for (size_t i = 1; i < derivations.size() && !first; ++i) {
        auto other = evaluate_one(derivations[i], snapshot, now);
        // A value is absent only if it is so by every way to work it out.
        if (other || (first.error().is_absent() && !other.error().is_absent())) first = std::move(other);
    }
    return first;
}

tl::expected<AgedValue, NoValue> SourceValues::evaluate_one(const config::Derivation& derivation,
                                                            const DeviceSnapshot& snapshot, Instant now) const {
    AgedValue result;
    std::map<size_t, double> numbers;
    for (const auto point : derivation.inputs) {
        auto input = read(point, snapshot, now);
        if (!input || !derivation.calculate) return input;
        numbers[point] = std::get<double>(input->value);
        result.age = std::max(result.age, input->age);
        result.is_live |= input->is_live;
    }
    // Adding 0 turns -0 into 0, which has other bits in a float.
    result.value = derivation.calculate([&](size_t point) { return numbers.at(point); }) + 0.0;
    return result;
}

tl::expected<AgedValue, NoValue> SourceValues::read(size_t point, const DeviceSnapshot& snapshot, Instant now) const {
    const auto& input = inputs_.at(point);
    const auto& reading = snapshot.readings.at(input.group);
    const auto name = [&] { return source_->name() + "." + source_->point(point).name; };
    if (!reading) return no_value(name() + " has not been read yet", true);

    const auto& value = input.is_live ? reading->values.at(input.place) : reading->believed_value(point);
    if (!model::is_known(value)) return tl::unexpected(why_null(point, snapshot));

    // A bus that only listens makes a slow value null by itself, going by how often the other master asks for it.
    const auto taken_at = input.is_live ? reading->time_of(input.place) : reading->taken_at;
    const auto age = std::max<Duration>(now - taken_at, 0s);
    if (age <= input.max_age) return AgedValue{value, age, input.is_live};
    return no_value(fmt::format("{} is {:.1f}s old, and may be {}; poll it more often, or raise max_age", name(),
                                to_seconds(age), format_duration(input.max_age)),
                    false, age);
}

NoValue SourceValues::why_null(size_t point, const DeviceSnapshot& snapshot) const {
    const auto& input = inputs_.at(point);
    const auto unknown = fmt::format("{}.{} is unknown", source_->name(), source_->point(point).name);
    const auto& asked = source_->point(input.read_as);
    const auto& reading = snapshot.readings.at(asked.group);
    const bool is_lacking = reading && reading->lacks(input.read_as);
    if (is_lacking) {
        return {.reason = fmt::format("{}.{} is refused by the meter", source_->name(), asked.name),
                .absence = input.is_active_power ? NoValue::Absence::none : NoValue::Absence::lacking};
    }
    if (input.may_be_undefined) return {.reason = unknown, .absence = NoValue::Absence::undefined};
    if (snapshot.groups_from_outage.contains(asked.group))
        return {fmt::format("{}.{} has not been read since {} came back", source_->name(), asked.name, source_->name()),
                true};
    if (!source_->as_bus_device()) return {unknown + ", because a value that it is computed from is unknown"};
    if (asked.role == model::Role::active_power) return {unknown};
    return {fmt::format(
        "{}; if it always is, and the client can do with 0 or the model's no-value marker there, give {} \"except: "
        "[{}]\"",
        unknown, source_->name(), asked.name)};
}

}  // namespace meterbridge::serve
