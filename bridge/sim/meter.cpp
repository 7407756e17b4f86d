#include "bridge/sim/meter.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace meterbridge::sim {
namespace {

/// How the field says "no value", as far as it can.
model::Encoded absent_words(const model::Field& field, const model::Lookup& lookup) {
    model::Encoded absent{modbus::Words(static_cast<size_t>(field.range.count)), model::field_masks(field)};
    if (field.kind == model::Kind::text || field.kind == model::Kind::time) return absent;
    const uint64_t raw = field.invalid_bit     ? uint64_t{1} << *field.invalid_bit
                         : !field.none.empty() ? field.none.front() << field.first_bit
                         : field.is_float      ? UINT64_MAX
                                               : 0;
    const bool low_first = model::to_text(field.word_order.evaluate(lookup)) == "low_first";
    for (size_t i = 0; i < absent.words.size(); ++i) {
        const int place = static_cast<int>(i) % field.words;
        absent.words[i] = static_cast<uint16_t>(raw >> 16 * (low_first ? place : field.words - 1 - place));
    }
    return absent;
}

/// The `x` for which the field's formula gives `value`, if the formula is a straight line; else `value`.
model::Value before_formula(const model::Field& field, const model::Value& value, const model::Lookup& lookup) {
    const auto wanted = model::number_in(value);
    if (!field.formula || !wanted) return value;
    const auto result = [&](double x) {
        return model::number_in(field.formula.evaluate(
            [&](size_t point) { return point == model::Expression::own_value ? model::Value(x) : lookup(point); }));
    };
    if (result(*wanted) == wanted) return value;
    const auto at_0 = result(0);
    const auto at_1 = result(1);
    return at_0 && at_1 && at_0 != at_1 ? model::Value((*wanted - *at_0) / (*at_1 - *at_0)) : value;
}

}  // namespace

SimMeter::SimMeter(SimModelPtr sim_model, uint8_t address, const SimSettings& settings)
    : sim_model_(std::move(sim_model)),
      address_(address),
      settings_(settings),
      now_(settings.start),
      circuit_(sim_model_->phases, settings.steady, settings.seed * 256 + address) {}

bool SimMeter::declares(const modbus::Request& request) const {
    return request.is_write() ? sim_model_->may_write(request.range()) : sim_model_->may_read(request.range());
}

void SimMeter::advance(Instant now) {
    now_ = std::max(now_, now);
    circuit_.advance(to_seconds(now_ - settings_.start));
    while (!pending_.empty() && pending_.begin()->first <= now_) apply(pending_.extract(pending_.begin()).mapped());
}

modbus::Reply SimMeter::serve(const modbus::Request& request, std::optional<Duration> delay) {
    const auto& model = register_map().model;
    const auto table = request.range().table;
    const int max =
        request.is_write() && !modbus::holds_bits(table) ? model.limits.write : model.limits.max_read(table);
    if (!model.functions.contains(request.function)) return {modbus::ReplyStatus::exception, modbus::illegal_function};
    if (request.count < 1 || request.count > max) return {modbus::ReplyStatus::exception, modbus::illegal_value};
    if (!declares(request)) return {modbus::ReplyStatus::exception, modbus::illegal_address};
    if (!request.is_write()) return {modbus::ReplyStatus::ok, 0, words(request.range())};
    const auto exception = write(request, delay);
    return {exception == 0 ? modbus::ReplyStatus::ok : modbus::ReplyStatus::exception, exception};
}

model::Lookup SimMeter::lookup() {
    return [this](size_t point) {
        if (pinned_.empty()) return value(point);
        const auto& field = register_map().points[point].field;
        if (field.range.count == 0) return value(point);
        auto own = encoded(point).words;
        overlay(pinned_, field.range, own);
        return model::decode_field(field, own, lookup());
    };
}

WallTime SimMeter::clock_time() const {
    return settings_.wall_start + std::chrono::round<WallTime::duration>(now_ - settings_.start + clock_offset_);
}

model::Value SimMeter::value(size_t point) {
    const auto& field = register_map().points[point].field;
    if (const auto held = held_.find(point); held != held_.end()) return held->second;
    if (field.formula && field.range.count == 0) return model::decode_field(field, {}, lookup());
    if (sim_model_->measures[point]) return measured(point);
    if (point == sim_model_->clock) return model::format_meter_time(field.layout, clock_time(), {});
    if (point == sim_model_->address && field.kind == model::Kind::number) return static_cast<double>(address_);
    return sim_model_->initial[point];
}

model::Value SimMeter::measured(size_t point) {
    const auto& described = register_map().points[point];
    const auto measure = sim_model_->measures[point].value_or(Measure());
    if (const auto& field = described.field; field.kind == model::Kind::spectrum) {
        model::Spectrum spectrum{field.first_order, {}};
        for (int i = 0; i < field.range.count / field.words; ++i) {
            spectrum.levels.emplace_back(circuit_.harmonic(measure, field.first_order + i, described.unit != "%"));
        }
        return spectrum;
    }
    const double present = circuit_.read(measure);
    if (const auto offset = counter_offsets_.find(point); offset != counter_offsets_.end()) {
        return present + offset->second;
    }
    if (measure.extreme == Measure::Extreme::no) return present;
    const bool highest = measure.extreme == Measure::Extreme::highest;
    const bool narrow = described.unit == "V" || described.unit == "Hz" || described.unit.empty();
    const double margin = std::abs(present) * (narrow ? 0.02 : 0.25);
    auto& extreme = extremes_.try_emplace(point, highest ? present + margin : present - margin).first->second;
    extreme = highest ? std::max(extreme, present) : std::min(extreme, present);
    return extreme;
}

model::Encoded SimMeter::encoded(size_t point) {
    const auto& field = register_map().points[point].field;
    const auto others = lookup();
    const auto stored = before_formula(field, value(point), others);
    if (!model::is_known(stored)) return absent_words(field, others);
    if (auto exact = model::encode_field(field, stored, others)) return std::move(*exact);
    const auto number = model::number_in(stored);
    if (const auto range = model::writable_range(field, others); range && number) {
        const double saturated = std::max(range->min, std::min(*number, range->max));
        if (auto nearest = model::encode_field(field, saturated, others)) return std::move(*nearest);
    }
    return absent_words(field, others);
}

void SimMeter::overlay(const std::map<Cell, uint16_t>& cells, const modbus::RegisterRange& range,
                       modbus::Words& words) {
    const auto end = cells.lower_bound({range.table, range.end()});
    for (auto cell = cells.lower_bound({range.table, range.address}); cell != end; ++cell) {
        words[static_cast<size_t>(cell->first.second - range.address)] = cell->second;
    }
}

modbus::Words SimMeter::words(const modbus::RegisterRange& range) {
    modbus::Words all(static_cast<size_t>(range.count));
    for (const auto point : sim_model_->points_in(range)) {
        const auto& place = register_map().points[point].field.range;
        const auto own = encoded(point);
        for (int at = std::max(place.address, range.address); at < std::min(place.end(), range.end()); ++at) {
            const auto from = static_cast<size_t>(at - place.address);
            auto& word = all[static_cast<size_t>(at - range.address)];
            word = static_cast<uint16_t>((word & ~own.masks[from]) | (own.words[from] & own.masks[from]));
        }
    }
    overlay(pinned_, range, all);
    return all;
}

void SimMeter::pin_words(modbus::Table table, int address, const modbus::Words& words) {
    for (const auto word : words) pinned_[{table, address++}] = word;
}

void SimMeter::release_words(const modbus::RegisterRange& range) {
    pinned_.erase(pinned_.lower_bound({range.table, range.address}), pinned_.lower_bound({range.table, range.end()}));
}

void SimMeter::store(size_t point, const model::Value& value) {
    const auto& described = register_map().points[point];
    const auto number = model::number_in(value);
    const bool is_address = point == sim_model_->address || (described.write && described.write->changes == "address");
    if (is_address && number >= 1 && number <= 255) address_ = static_cast<uint8_t>(number.value_or(1));
    if (point == sim_model_->clock && model::is_known(value)) {
        const auto& layout = described.field.layout;
        held_.erase(point);
        clock_offset_ +=
            model::time_between(layout, model::format_meter_time(layout, clock_time(), {}), model::to_text(value), {})
                .value_or(0s);
        return;
    }
    held_[point] = value;
    if (std::ranges::count(sim_model_->relays, point) == 0) return;
    const auto is_closed = [&](size_t relay) { return this->value(relay) == model::Value(true); };
    circuit_.set_closed_relays(static_cast<int>(std::ranges::count_if(sim_model_->relays, is_closed)));
}

std::optional<Error> SimMeter::set(size_t point, const model::Value& value) {
    const auto& described = register_map().points[point];
    if (described.field.range.count == 0) {
        return Error{fmt::format("{} has no register; set the points that it is worked out from", described.name)};
    }
    if (model::is_known(value)) {
        const auto fits =
            model::encode_field(described.field, before_formula(described.field, value, lookup()), lookup());
        if (!fits) return Error{fmt::format("{}: {}", described.name, fits.error().message)};
    }
    store(point, value);
    return std::nullopt;
}

void SimMeter::release(size_t point) {
    if (point == sim_model_->clock) clock_offset_ = 0s;
    if (std::ranges::count(sim_model_->relays, point) > 0) store(point, false);
    held_.erase(point);
}

std::optional<Error> SimMeter::add_record(const std::map<std::string, model::Value>& fields, bool newest_first) {
    const auto& log = register_map().log;
    if (!log) return Error{fmt::format("{} has no alarm log; use a model that has one", register_map().model.name)};
    for (const auto& [name, given] : fields) {
        if (std::ranges::count(log->fields, name) > 0) continue;
        return Error{fmt::format("the log has no field {}; {}", in_quotes(name), suggest(name, log->fields))};
    }
    const auto before = held_;
    for (size_t record = log->records.size() - 1; newest_first && record > 0; --record) {
        for (size_t i = 0; i < log->fields.size(); ++i)
            held_[log->records[record][i]] = value(log->records[record - 1][i]);
    }
    const auto& record = log->records[newest_first ? 0 : records_ % log->records.size()];
    for (size_t i = 0; i < record.size(); ++i) {
        const auto& point = register_map().points[record[i]];
        if (point.field.range.count == 0) continue;
        const auto given = fields.find(log->fields[i]);
        held_[record[i]] = given != fields.end() ? given->second
                           : point.field.kind == model::Kind::time
                               ? model::format_meter_time(point.field.layout, clock_time(), {})
                               : plausible_value(point);
    }
    // Checked only now, as one field's scale may depend on another.
    for (size_t i = 0; i < record.size(); ++i) {
        if (auto error = fields.contains(log->fields[i]) ? set(record[i], value(record[i])) : std::nullopt) {
            held_ = before;
            return error;
        }
    }
    ++records_;
    if (const auto count = register_map().find_point("alarm_count")) held_[*count] = static_cast<double>(records_);
    return std::nullopt;
}

}  // namespace meterbridge::sim
