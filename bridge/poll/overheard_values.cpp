#include "bridge/poll/overheard_values.h"

#include <algorithm>
#include <utility>

#include "bridge/config/listening.h"
#include "bridge/model/separate_signs.h"

namespace meterbridge::poll {
namespace {

constexpr size_t gaps_kept = 6;
/// A master may read in bunches, so a gap up to this long is kept for ten times its length, however many follow.
constexpr Duration max_pause_between_bunches = 1min;
/// Leaves room for a lost reply, and for the two seconds for which the next ones may be held back.
constexpr Duration min_value_lifetime = 5s;
constexpr Duration max_value_lifetime = 1h;
/// Of a value that the master has asked for only once so far.
constexpr Duration first_value_lifetime = 30s;

/// The part of `words`, which start at the address of `whole`, that belongs to `part`.
modbus::Words words_of(const modbus::RegisterRange& part, const modbus::RegisterRange& whole,
                       const modbus::Words& words) {
    const auto first = words.begin() + (part.address - whole.address);
    return {first, first + part.count};
}

/// A meter shows such a point, for example its model code, only to a read of that point alone.
bool is_inside_longer_value(const model::RegisterMap& register_map, const model::Point& point) {
    return point.overlay && std::ranges::any_of(register_map.points, [&](const model::Point& other) {
               return other.field.range != point.field.range && other.field.range.contains(point.field.range);
           });
}

bool is_moved_by(const model::Point& point, const modbus::Request& write) {
    if (!point.write || !point.write->moves_counters || !point.write->is_action) return false;
    return std::ranges::any_of(point.write->steps, [&](const model::WriteStep& step) {
        // Several actions can share a register, and differ in the code that is written to it.
        const bool can_compare = !step.constant.empty() && !write.words.empty() && step.range == write.range();
        return step.range.overlaps(write.range()) && (!can_compare || step.constant == write.words);
    });
}

}  // namespace

std::optional<Duration> OverheardValues::AskedPoint::interval() const {
    if (gaps.empty()) return std::nullopt;
    // Short gaps may be retries, and the longest may be a time in which the master was off.
    std::vector<Duration> sorted;
    for (const auto& gap : gaps) sorted.push_back(gap.length);
    std::ranges::sort(sorted);
    return sorted[std::max<size_t>(sorted.size(), 2) - 2];
}

void OverheardValues::AskedPoint::add_gap(Instant until) {
    gaps.push_back({until - asked_at, until});
    if (gaps.size() <= gaps_kept) return;
    const auto newest = gaps.end() - gaps_kept;
    const auto is_old = [&](const Gap& gap) {
        return gap.length > max_pause_between_bunches || until - gap.ended_at > 10 * gap.length;
    };
    gaps.erase(std::remove_if(gaps.begin(), newest, is_old), newest);
}

OverheardValues::OverheardValues(config::BusDevicePtr device)
    : device_(std::move(device)), assumed_(device_->assumed), group_heard_at_(device_->rates.size(), Instant::min()) {
    std::vector<size_t> published;
    for (const auto& group : device_->register_map->groups)
        published.insert(published.end(), group.points.begin(), group.points.end());
    settings_ = config::settings_needed_by(*device_->register_map, published);
}

bool OverheardValues::is_setting(size_t index) const { return std::ranges::binary_search(settings_, index); }

modbus::RegisterRange OverheardValues::in_table_of(size_t index, modbus::RegisterRange range) const {
    const auto table = point(index).field.range.table;
    if (device_->model().holding_is_input && !modbus::holds_bits(table) && !modbus::holds_bits(range.table))
        range.table = table;
    return range;
}

// ---- What is heard

OverheardValues::Effect OverheardValues::add(const modbus::OverheardExchange& exchange) {
    return exchange.request.is_write() ? add_write(exchange) : add_read(exchange);
}

OverheardValues::Effect OverheardValues::add_read(const modbus::OverheardExchange& exchange) {
    Effect effect;
    std::vector<std::pair<size_t, Sample>> values;
    const bool has_data = exchange.reply && exchange.reply->status == modbus::ReplyStatus::ok;
    const auto& points = device_->register_map->points;
    for (size_t index = 0; index < points.size(); ++index) {
        const auto& own = points[index].field.range;
        const auto range = in_table_of(index, exchange.request.range());
        if (own.count == 0 || !points[index].readable || !range.contains(own)) continue;
        if (range != own && is_inside_longer_value(*device_->register_map, points[index])) continue;
        const auto [entry, is_new] = asked_.try_emplace(index);
        auto& asked = entry->second;
        if (!is_new && exchange.at > asked.asked_at) asked.add_gap(exchange.at);
        asked.asked_at = exchange.at;
        if (!has_data) continue;
        effect.has_points = true;
        Sample sample{words_of(own, range, exchange.reply->words), exchange.at};
        if (is_setting(index)) {
            add_setting(index, std::move(sample), effect);
        } else {
            values.emplace_back(index, std::move(sample));
        }
    }
    // After the settings, whose change makes the earlier values unknown.
    for (auto& [index, sample] : values) {
        auto& waiting = asked_.at(index).waiting;
        if (!waiting || sample.at - waiting->at > lifetime(index, asked_.at(index))) waiting = std::move(sample);
    }
    if (effect.has_points) release_waiting_values();
    return effect;
}

void OverheardValues::add_setting(size_t index, Sample sample, Effect& effect) {
    const auto at = sample.at;
    const auto before = decode_setting(index, at);
    asked_.at(index).current = std::move(sample);
    group_heard_at_[point(index).group] = at;
    const auto assumption = assumed_.extract(index);
    const auto value = decode_setting(index, at);
    if (value != before) forget_values_that_need(index);
    if (!assumption) return;
    if (value == assumption.mapped() || !model::is_known(value)) {
        assumed_[index] = assumption.mapped();
    } else {
        effect.disproved.push_back(index);
    }
}

void OverheardValues::release_waiting_values() {
    for (auto& entry : asked_) {
        auto& asked = entry.second;
        if (!asked.waiting) continue;
        const auto must_wait_for = [&](size_t setting) {
            const auto found = asked_.find(setting);
            if (found == asked_.end() || !found->second.current || found->second.gaps.size() < 2) return false;
            const auto interval = found->second.interval().value_or(0s);
            const auto read_at = found->second.current->at;
            const bool is_still_read = asked.asked_at - found->second.asked_at <= 3 * interval;
            return is_still_read && read_at < asked.waiting->at && interval <= asked.interval().value_or(0s) * 3 / 2;
        };
        if (std::ranges::any_of(point(entry.first).scale_points, must_wait_for)) continue;
        asked.current = std::exchange(asked.waiting, std::nullopt);
        auto& heard_at = group_heard_at_[point(entry.first).group];
        heard_at = std::max(heard_at, asked.current->at);
    }
}

void OverheardValues::forget_values_that_need(size_t setting) {
    for (auto& [index, asked] : asked_) {
        const auto& user = point(index);
        const auto needs =
            std::ranges::count(user.scale_points, setting) + std::ranges::count(user.formula_points, setting);
        if (needs > 0 && !is_setting(index)) asked.drop_samples();
    }
}

bool OverheardValues::changes(const modbus::Request& write, size_t index) const {
    const auto& target = point(index);
    const auto& own = target.field.range;
    const auto range = in_table_of(index, write.range());
    if (own.count == 0 || !range.overlaps(own)) {
        // Some points are written at other addresses than they are read from.
        return target.write && !target.write->is_action &&
               std::ranges::any_of(target.write->steps,
                                   [&](const model::WriteStep& step) { return step.range.overlaps(write.range()); });
    }
    if (write.words.empty() || !range.contains(own)) return true;
    const auto written = words_of(own, range, write.words);
    if (const auto found = asked_.find(index); found != asked_.end() && found->second.current)
        return found->second.current->words != written;
    const auto assumption = assumed_.find(index);
    return assumption == assumed_.end() ||
           assumption->second != model::decode_field(target.field, written, model::unknown_point);
}

OverheardValues::Effect OverheardValues::add_write(const modbus::OverheardExchange& exchange) {
    Effect effect;
    const auto& reply = exchange.reply;
    if (reply && reply->status == modbus::ReplyStatus::exception && modbus::is_about_request(reply->exception))
        return effect;
    const auto& points = device_->register_map->points;
    for (size_t index = 0; index < points.size(); ++index) {
        const auto& target = points[index];
        effect.moves_counters |= is_moved_by(target, exchange.request);
        if (!changes(exchange.request, index)) continue;
        effect.moves_counters |= (target.write && target.write->moves_counters) || target.tells_of_jumps() ||
                                 target.counter != model::Counter::no;
        if (const auto found = asked_.find(index); found != asked_.end()) found->second.drop_samples();
        if (assumed_.erase(index) > 0) effect.disproved.push_back(index);
        forget_values_that_need(index);
    }
    for (auto& [index, asked] : asked_) {
        if (effect.moves_counters && points[index].counter != model::Counter::no) asked.drop_samples();
    }
    return effect;
}

void OverheardValues::forget() {
    for (auto& [index, asked] : asked_) asked.drop_samples();
}

// ---- What is known

Duration OverheardValues::lifetime(size_t index, const AskedPoint& asked) const {
    const auto interval = asked.interval();
    const auto automatic =
        interval ? std::clamp(3 * *interval, min_value_lifetime, max_value_lifetime) : first_value_lifetime;
    const bool is_constant =
        is_setting(index) || std::holds_alternative<model::OnConnecting>(device_->rates[point(index).group]);
    if (!is_constant) return device_->settings.max_age.value_or(automatic);
    const bool is_read_regularly = asked.gaps.size() >= gaps_kept && automatic < max_value_lifetime;
    return is_read_regularly ? std::max(automatic, device_->settings.max_age.value_or(0s)) : Duration::max();
}

const OverheardValues::Sample* OverheardValues::valid_sample(size_t index, Instant now) const {
    const auto found = asked_.find(index);
    if (found == asked_.end()) return nullptr;
    const auto& sample = found->second.current;
    return sample && now - sample->at <= lifetime(index, found->second) ? &*sample : nullptr;
}

std::optional<Instant> OverheardValues::decode(size_t index, Instant now,
                                               const std::function<void(const model::Decoder&)>& use) const {
    const auto& register_map = *device_->register_map;
    modbus::Registers registers;
    std::optional<Instant> oldest;
    auto inputs = register_map.sources_of({index});
    inputs.push_back(index);
    for (const auto input : register_map.with_dependencies(inputs)) {
        const auto* sample = valid_sample(input, now);
        if (!sample) continue;
        const auto is_of_same_reply = [&](size_t sign) {
            const auto* heard = valid_sample(sign, now);
            return heard && heard->at == sample->at;
        };
        if (!std::ranges::all_of(model::sign_points(register_map, point(input)), is_of_same_reply)) continue;
        registers.put(point(input).field.range.table, point(input).field.range.address, sample->words);
        if (input == index || !is_setting(input)) oldest = std::min(sample->at, oldest.value_or(sample->at));
    }
    model::Decoder decoder(register_map, registers, device_->zone());
    for (const auto& [setting, value] : assumed_) decoder.assume(setting, value);
    use(decoder);
    return oldest;
}

model::Value OverheardValues::decode_setting(size_t index, Instant now) const {
    model::Value value;
    decode(index, now, [&](const model::Decoder& decoder) { value = decoder.lookup()(index); });
    return value;
}

Reading OverheardValues::reading(size_t group, Instant now, WallTime time) const {
    const auto& register_map = *device_->register_map;
    Reading reading{device_, group, time, {}, now};
    for (const auto index : register_map.groups[group].points) {
        // Most points are never asked for, and decoding them five times a second would be most of the bus's work.
        if (point(index).field.range.count > 0 && !point(index).adjustment && !asked_.contains(index)) {
            reading.values.emplace_back();
            reading.value_times.push_back(now);
            continue;
        }
        const auto heard_at = decode(index, now, [&](const model::Decoder& decoder) {
            reading.values.push_back(decoder.published_value(index));
            if (const auto scale = decoder.variable_counter_scale(index)) reading.counter_scales[index] = *scale;
        });
        reading.value_times.push_back(model::is_known(reading.values.back()) ? heard_at.value_or(now) : now);
    }
    return reading;
}

std::optional<Duration> OverheardValues::shortest_lifetime(Instant now) const {
    std::optional<Duration> shortest;
    for (const auto& [index, asked] : asked_) {
        const auto time = lifetime(index, asked);
        if (time == Duration::max()) continue;
        if (asked.waiting || valid_sample(index, now)) shortest = std::min(time, shortest.value_or(time));
    }
    return shortest;
}

std::vector<size_t> OverheardValues::missing_settings(Instant now) const {
    std::vector<size_t> heard;
    for (const auto& [index, asked] : asked_) {
        if (valid_sample(index, now) && device_->is_updated_regularly(point(index).group)) heard.push_back(index);
    }
    auto missing = config::settings_needed_by(*device_->register_map, heard);
    std::erase_if(missing, [&](size_t index) { return assumed_.contains(index) || valid_sample(index, now); });
    return missing;
}

}  // namespace meterbridge::poll
