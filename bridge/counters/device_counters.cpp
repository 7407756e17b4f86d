#include "bridge/counters/device_counters.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "bridge/counters/counter_rules.h"
#include "bridge/model/units.h"

namespace meterbridge::counters {

namespace {

using model::Role;

/// Power readings must cover the time between two readings of the slowest counter.
Duration longest_counter_period(const config::BusDevice& device) {
    Duration longest = counter_update_delay;
    for (const auto& point : device.register_map->points) {
        if (point.counter != model::Counter::no) longest = std::max(longest, poll_period(device, point.group));
    }
    return longest;
}

model::Value known_or_null(std::optional<double> number) { return number ? model::Value(*number) : model::Value(); }

}  // namespace

DeviceCounters::DeviceCounters(config::BusDevicePtr device, const WallClock& wall_clock)
    : device_(std::move(device)),
      meter_id_(device_->meter_id()),
      wall_clock_(wall_clock),
      load_(device_->settings.counters.max_power, device_->model().max_power, longest_counter_period(*device_)) {
    const auto& points = device_->register_map->points;
    for (size_t index = 0; index < points.size(); ++index) {
        if (points[index].counter == model::Counter::no || !points[index].is_published()) continue;
        counters_[index];
        counter_groups_.insert(points[index].group);
    }
}

// ---- What is stored

/// A reading shows that a counter's source has changed. But `reverse` can make a counter null or take it away, and
/// `only` can leave it out, so that no reading comes. If the source then changes back, what the meter has counted in
/// between would be booked, perhaps in the wrong direction. So such a counter's baseline is marked as another source's.
Baseline DeviceCounters::with_change_of_source(const std::string& name, Baseline baseline) const {
    const auto& points = device_->register_map->points;
    const auto point = std::ranges::find(points, name, &model::Point::name);
    if (point != points.end()) {
        const bool is_read = point->is_published() && device_->is_updated_regularly(point->group) &&
                             (!point->adjustment || point->adjustment->why_unknown.empty());
        const auto index = static_cast<size_t>(point - points.begin());
        const auto source = counter_source(*device_, meter_id_, index, std::nullopt);
        if (is_read || compare_sources(baseline.source, source, *device_, *point) == JumpHint::none) return baseline;
    }
    baseline.source.meter.clear();
    return baseline;
}

void DeviceCounters::restore(const StoredCounters& stored, bool replace) {
    bool restored_any = false;
    for (const auto& [name, stored_baseline] : stored.baselines) {
        const auto baseline = with_change_of_source(name, stored_baseline);
        had_time_service_ |= baseline.time.status == WallClockStatus::synchronised;
        const auto found = counters_.find(device_->find_point(name).value_or(SIZE_MAX));
        if (found == counters_.end()) {
            auto& kept = other_state_.baselines.try_emplace(name, baseline).first->second;
            if (replace || baseline.continuous > kept.continuous) kept = baseline;
            continue;
        }
        auto& state = found->second;
        const auto& point = device_->point(found->first);
        const auto converted = in_unit_of(point, baseline);
        if (!converted) continue;
        state.unit_has_changed |= converted->source.units_per_kwh != baseline.source.units_per_kwh;
        const bool is_rising = point.counter == model::Counter::rising;
        // After a jump, going back to an earlier reading would only mean waiting for the same jump again.
        const bool keeps_own = state.counter && (!is_rising || state.counter->has_jumped() ||
                                                 converted->continuous <= state.counter->last_value());
        if (keeps_own && !replace) continue;
        state.counter.emplace(*converted, wall_clock_);
        state.saved_value = converted->continuous;
        state.saved_as_suspect = baseline.may_have_jumped;
        restored_any = true;
    }
    load_.raise_peak(stored.peak_power);
    if (!restored_any) return;
    for (const auto& [name, hash] : stored.meter_hashes) {
        if (other_state_.meter_hashes.try_emplace(name, hash).first->second != hash) suspect_jumps();
    }
}

CounterChanges DeviceCounters::raise_to(const PublishedTotals& published) {
    CounterChanges changes;
    for (const auto& points : device_->continuous_counters()) {
        const auto value = published.find(device_->point(points.continuous).name);
        auto& state = counters_.at(points.reading);
        if (value == published.end() || !state.counter || state.unit_has_changed) continue;
        if (!state.counter->raise_to(value->second)) continue;
        changes.new_offsets.insert(device_->point(points.reading).name);
        changes.save = SaveNeed::now;
    }
    return changes;
}

void DeviceCounters::continue_from(const PublishedTotals& published) {
    for (const auto& points : device_->continuous_counters()) {
        const auto value = published.find(device_->point(points.continuous).name);
        if (value == published.end()) continue;
        auto& state = counters_.at(points.reading);
        state.start_at = value->second;
        if (state.counter) state.counter->continue_from(value->second);
    }
}

StoredCounters DeviceCounters::stored_state() const {
    auto stored = other_state_;
    stored.peak_power = load_.peak();
    for (const auto& [index, state] : counters_) {
        if (!state.counter) continue;
        auto& baseline = stored.baselines[device_->point(index).name] = state.counter->baseline();
        baseline.may_have_jumped = state.is_suspect();
    }
    return stored;
}

void DeviceCounters::mark_saved() {
    for (auto& [index, state] : counters_) {
        if (!state.counter) continue;
        state.saved_value = state.counter->last_value();
        state.saved_as_suspect = state.is_suspect();
    }
}

// ---- Readings

CounterChanges DeviceCounters::filter(Reading& reading) {
    CounterChanges changes;
    note_power(reading);
    note_meter_changes(reading, changes);
    if (!has_counters_in(reading.group)) return changes;
    const auto& points = device_->groups()[reading.group].points;
    const auto day_at = [&](Instant at) { return day_of(reading.time - (reading.taken_at - at), at); };
    const auto day_of_reading = day_at(reading.taken_at);
    for (size_t i = 0; i < points.size(); ++i) {
        const auto found = counters_.find(points[i]);
        if (found == counters_.end()) continue;
        auto& state = found->second;
        const bool followed_meter = state.counter && state.counter->follows_meter();
        if (const auto value = model::number_in(reading.values[i])) {
            // A glitch that was overheard once must not confirm itself by being published three times.
            const auto at = reading.time_of(i);
            const bool is_repeat = !reading.value_times.empty() && state.value_time == at;
            const auto day = at == reading.taken_at ? day_of_reading : day_at(at);
            if (!is_repeat) state.was_published = judge(points[i], {*value, at}, reading, day, changes);
            state.value_time = at;
            if (!state.was_published) reading.values[i] = {};
        } else {
            state.value_time.reset();
            if (state.counter) state.counter->miss();
        }
        if (state.counter && !model::is_known(reading.values[i])) {
            reading.believed_values.resize(points.size());
            reading.believed_values[i] = state.counter->guard().trusted().value;
        }
        // After a crash, the continuous value could not be worked out again from this reading.
        const bool has_stopped = followed_meter && !state.counter->follows_meter();
        if (has_stopped && state.counter->last_value() != state.saved_value) changes.need_save(SaveNeed::soon);
    }
    return changes;
}

void DeviceCounters::note_power(const Reading& reading) {
    const auto& points = device_->groups()[reading.group].points;
    std::optional<double> largest;
    auto newest = Instant::min();
    double sum_of_phases = 0;  // one phase may import while another exports, so this can exceed the total
    for (size_t i = 0; i < points.size(); ++i) {
        const auto& point = device_->point(points[i]);
        const bool is_total = point.role == Role::active_power || point.role == Role::apparent_power;
        const bool is_phase = point.role == Role::active_power_l1 || point.role == Role::active_power_l2 ||
                              point.role == Role::active_power_l3;
        const auto value = is_total || is_phase ? model::number_in(reading.values[i]) : std::nullopt;
        if (!value) continue;
        const double watts = std::abs(*value) * model::unit_named(point.unit).factor;
        newest = std::max(newest, reading.time_of(i));
        if (is_phase) sum_of_phases += watts;
        largest = std::max({largest.value_or(0), watts, sum_of_phases});
    }
    if (!largest || (!reading.value_times.empty() && std::exchange(overheard_power_time_, newest) == newest)) return;
    load_.add_power(*largest, newest);
}

void DeviceCounters::note_meter_changes(const Reading& reading, CounterChanges& changes) {
    const auto& points = device_->groups()[reading.group].points;
    for (size_t i = 0; i < points.size(); ++i) {
        const auto& point = device_->point(points[i]);
        if (!point.tells_of_jumps() || !model::is_known(reading.values[i])) continue;
        const auto hash = stable_hash(model::to_text(reading.values[i]));
        const auto [known, is_new] = other_state_.meter_hashes.try_emplace(point.name, hash);
        if (is_new) changes.need_save(SaveNeed::soon);
        if (std::exchange(known->second, hash) == hash) continue;
        changes.need_save(SaveNeed::soon);
        suspect_jumps();
    }
}

/// A jump may come from a new ratio that has not been read yet. Once it is read, it must not suggest a second jump.
void DeviceCounters::forget_ratios() {
    for (const auto& point : device_->register_map->points) {
        if (point.role == Role::ct_ratio || point.role == Role::pt_ratio) other_state_.meter_hashes.erase(point.name);
    }
}

void DeviceCounters::suspect_jumps() {
    for (auto& [index, state] : counters_) {
        if (state.counter) state.counter->suspect_jump();
    }
}

void DeviceCounters::expect_jump(Instant at) {
    for (auto& [index, state] : counters_) state.jump_expected_until = at + device_->model().limits.read_back_timeout;
}

JumpHint DeviceCounters::take_hint(CounterState& state, const model::Point& point, const CounterSource& source,
                                   Instant at) const {
    const auto hint = compare_sources(state.counter.value().source(), source, *device_, point);
    if (!state.jump_expected_until) return hint;
    const auto until = *state.jump_expected_until;
    if (at >= until) state.jump_expected_until.reset();
    // If the meter was away after the write, this reading may be a glitch of its own.
    const bool has_expired = at > until + 2 * poll_period(*device_, point.group);
    if (has_expired) state.counter->suspect_jump();
    return has_expired ? hint : std::max(hint, JumpHint::expected);
}

bool DeviceCounters::judge(size_t index, const Level& level, const Reading& reading, const std::optional<DayStart>& day,
                           CounterChanges& changes) {
    const auto& point = device_->point(index);
    auto& state = counters_.at(index);
    const auto& origin = device_->register_map->origin_of(index);
    const double value = level.value;
    const auto read_scale = reading.counter_scales.find(index);
    const auto scale = read_scale == reading.counter_scales.end()
                           ? model::counter_scale(origin.field, model::unknown_point)
                           : read_scale->second;
    const auto source = counter_source(*device_, meter_id_, index, scale);
    auto rules = counter_rules(*device_, index, scale, value);
    // Another master may read the counter less often than its group is published.
    if (!reading.value_times.empty() && state.value_time)
        rules.poll_period = std::max(rules.poll_period, level.at - *state.value_time);
    state.step = rules.step;
    if (!state.counter) {
        if (!CounterGuard::is_in_range(value, rules)) {
            state.log.doubted(*device_, point, {Outcome::out_of_range}, level);
            return false;
        }
        state.counter.emplace(level, source, wall_clock_);
        if (state.start_at) state.counter->continue_from(*state.start_at);
        changes.need_save(SaveNeed::now);
    }

    auto& counter = *state.counter;
    const double offset = counter.offset();
    const bool knew_today = day && counter.midnight() && counter.midnight()->time == day->time;
    const bool was_suspect = counter.may_have_jumped();
    const bool could_return = counter.may_return();
    const auto hint = take_hint(state, origin, source, level.at);
    const auto verdict = counter.add(level, source, hint, rules, load_, day);
    // The store must not keep a reason for doubt that is over, or what is used after a crash would be taken for a jump.
    if (counter.value() && (hint != JumpHint::none || state.saved_as_suspect)) changes.need_save(SaveNeed::now);
    if (!is_believed(verdict.outcome)) {
        state.log.doubted(*device_, point, verdict, level);
        return verdict.outcome == Outcome::stepped_back && counter.guard().has_settled_lower(rules);
    }

    const bool has_jumped = verdict.outcome != Outcome::used && value != verdict.before.value;
    if (has_jumped) state.jump_expected_until.reset();
    if (verdict.outcome == Outcome::jumped && !was_suspect) forget_ratios();
    if (value != verdict.before.value) changes.need_save(SaveNeed::routine);
    if (counter.offset() != offset) changes.new_offsets.insert(point.name);
    const bool is_new_day = day && !knew_today && counter.today(*day);
    const bool has_outgrown_store =
        !rules.may_fall && counter.last_value() > state.saved_value * (1 + max_unsaved_share);
    if (!verdict.follows_last || could_return != counter.may_return()) changes.need_save(SaveNeed::soon);
    if (is_new_day || has_outgrown_store || verdict.outcome != Outcome::used) changes.need_save(SaveNeed::now);
    if (!has_jumped) return true;

    state.log.jumped(*device_, point, verdict, level);
    Event event{.device = device_,
                .time = reading.time,
                .type = "counter_reset",
                .fields = {{"point", point.name}, {"from", verdict.before.value}, {"to", value}}};
    if (verdict.outcome == Outcome::wrapped) event.fields.emplace_back("wrapped", true);
    changes.events.push_back(std::move(event));
    return true;
}

// ---- The time of day

std::optional<DayStart> DeviceCounters::day_of(WallTime time, Instant at) const {
    if (device_->continuous_counters().empty()) return std::nullopt;
    return day_start(wall_clock_, device_->zone(), had_time_service_, time, at);
}

CounterChanges DeviceCounters::wall_clock_stepped(Duration step) {
    CounterChanges changes{SaveNeed::now};
    for (auto& [index, state] : counters_) {
        if (state.counter && state.counter->wall_clock_stepped(step, load_))
            changes.new_offsets.insert(device_->point(index).name);
    }
    return changes;
}

Reading DeviceCounters::totals(WallTime time, Instant at, const MayPublish& may_publish) const {
    Reading totals{device_, device_->totals_group(), time, {}, at};
    const auto day = day_of(time, at);
    for (const auto& points : device_->continuous_counters()) {
        const auto& state = counters_.at(points.reading);
        const auto& counter = state.counter;
        totals.counter_details.push_back({counter ? counter->offset() : 0, state.step});
        const bool is_shown = counter && may_publish(device_->point(points.reading).name);
        totals.values.push_back(known_or_null(is_shown ? counter->value() : std::nullopt));
        totals.believed_values.push_back(counter ? model::Value(counter->last_value()) : model::Value());
        if (device_->point(points.today).hidden) continue;
        totals.believed_values.emplace_back();
        totals.values.push_back(known_or_null(is_shown && day ? counter->today(*day) : std::nullopt));
    }
    return totals;
}

}  // namespace meterbridge::counters
