#include <algorithm>

#include "bridge/sim/meter.h"

namespace meterbridge::sim {
namespace {

/// With function 05 or 06, a value of several registers arrives one at a time, and is whole with the last.
bool reaches_end(const modbus::Request& request, const modbus::RegisterRange& range) {
    return request.range().end() >= range.end();
}

bool agrees_with_constant(const model::WriteStep& step, const modbus::Request& request) {
    for (size_t i = 0; !step.constant.empty() && i < request.words.size(); ++i) {
        const auto place = static_cast<size_t>(request.address - step.range.address) + i;
        if (request.words[i] != step.constant[place]) return false;
    }
    return true;
}

}  // namespace

/// The exception, or 0.
uint8_t SimMeter::write(const modbus::Request& request, std::optional<Duration> delay) {
    const auto range = request.range();
    for (int i = 0; i < range.count; ++i) {
        incoming_[{range.table, range.address + i}] = request.words[static_cast<size_t>(i)];
    }
    Changes changes;
    bool expected = false;
    for (const auto point : sim_model_->writable) {
        const auto& write = register_map().points[point].write;
        if (!write) continue;
        if (write->is_action) {
            const auto next = std::exchange(next_steps_[point], 0);
            expected |= take_step(point, next, request, changes) || (next > 0 && take_step(point, 0, request, changes));
        } else if (write->steps.front().range.overlaps(range)) {
            expected = true;
            if (const auto exception = write_point(point, request, changes)) {
                incoming_.clear();
                return exception;
            }
        }
    }
    // A command register that can be read shows what was last written to it.
    for (const auto point : sim_model_->points_in(range)) {
        const auto& described = register_map().points[point];
        if (described.write || sim_model_->measures[point] || !range.contains(described.field.range)) continue;
        if (const auto shown = written_value({"", "", described.field})) changes.push_back({point, *shown});
    }
    if (!expected || !changes.empty()) incoming_.clear();
    if (!expected) return modbus::illegal_value;
    if (!delay) return 0;
    for (auto& change : changes) pending_.emplace(now_ + *delay, std::move(change));
    advance(now_);
    return 0;
}

/// What the words that have come in make of an input. Nothing if that is no value for it, or out of its range.
std::optional<model::Value> SimMeter::written_value(const model::WriteArgument& input) {
    auto merged = words(input.field.range);
    overlay(incoming_, input.field.range, merged);
    if (input.codes) {
        if (merged[0] != input.codes->first && merged[0] != input.codes->second) return std::nullopt;
        return model::Value(merged[0] == input.codes->first);
    }
    auto decoded = model::decode_field(input.field, merged, lookup());
    if (!model::is_known(decoded)) return std::nullopt;
    const auto number = model::number_in(decoded);
    const auto range = number ? model::writable_range(input.field, lookup()) : std::nullopt;
    if (range && (number < range->min || number > range->max)) return std::nullopt;
    return decoded;
}

uint8_t SimMeter::write_point(size_t point, const modbus::Request& request, Changes& changes) {
    const auto& write = register_map().points[point].write;
    if (!write) return modbus::illegal_address;
    const auto& step = write->steps.front();
    const auto& input = step.inputs.front();
    if (step.function == 16 && input.field.words > 1 && !request.range().contains(step.range))
        return modbus::illegal_address;
    const auto written = written_value(input);
    if (!written) return step.function == 6 && !reaches_end(request, step.range) ? 0 : modbus::illegal_value;
    if (!write->needs || write->needs.holds(lookup())) changes.push_back({point, *written});
    return 0;
}

/// Whether the request is this step of the action, or a part of it.
bool SimMeter::take_step(size_t point, size_t step, const modbus::Request& request, Changes& changes) {
    const auto& write = register_map().points[point].write;
    if (!write) return false;
    const auto& awaited = write->steps[step];
    const bool fits =
        awaited.function <= 6 ? awaited.range.contains(request.range()) : awaited.range == request.range();
    if (!fits || !agrees_with_constant(awaited, request)) return false;
    if (!reaches_end(request, awaited.range)) {
        next_steps_[point] = step;
        return true;
    }
    auto& gathered = step_changes_[point];
    if (step == 0) gathered.clear();
    for (const auto& input : awaited.inputs) {
        const auto written = written_value(input);
        if (!written) return false;
        if (input.read_back) gathered.push_back({*input.read_back, *written});
    }
    next_steps_[point] = (step + 1) % write->steps.size();
    if (next_steps_[point] > 0 || (write->needs && !write->needs.holds(lookup()))) return true;
    if (gathered.empty()) gathered.push_back({point, {}});
    changes.insert(changes.end(), gathered.begin(), gathered.end());
    return true;
}

void SimMeter::apply(const Change& change) {
    const auto& point = register_map().points[change.point];
    if (point.write && point.write->is_action) return perform(point);
    const auto& measure = sim_model_->measures[change.point];
    const auto number = model::number_in(change.value);
    if (!measure || !number) return store(change.point, change.value);
    held_.erase(change.point);
    if (!circuit_.preset(*measure, *number)) counter_offsets_[change.point] = *number - circuit_.read(*measure);
}

/// Carries out an action that sets no point, going by `rebases` and the words of its name.
void SimMeter::perform(const model::Point& action) {
    const auto named = [name = split(action.name, '_')](const char* word) {
        return std::ranges::count(name, word) > 0;
    };
    const bool rebases = action.write && action.write->rebases;
    if (rebases) {
        circuit_.reset_counters();
        counter_offsets_.clear();
    }
    for (size_t point = 0; point < register_map().points.size(); ++point) {
        const auto& name = register_map().points[point].name;
        if (named("log") && (name.starts_with("log.") || name == "alarm_count")) held_.erase(point);
        const auto& measure = sim_model_->measures[point];
        if (!measure) continue;
        if (rebases && measure->is_energy()) held_.erase(point);
        const bool is_reset = named(name.find("demand") == std::string::npos ? "extremes" : "demand");
        if (is_reset && measure->extreme != Measure::Extreme::no) extremes_[point] = circuit_.read(*measure);
    }
    if (named("log")) records_ = 0;
}

}  // namespace meterbridge::sim
