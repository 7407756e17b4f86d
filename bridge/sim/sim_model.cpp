#include "bridge/sim/sim_model.h"

#include <algorithm>
#include <map>

#include "bridge/base/text.h"

namespace meterbridge::sim {
namespace {

bool any_contains(const std::vector<modbus::RegisterRange>& ranges, const modbus::RegisterRange& range) {
    return std::ranges::any_of(ranges, [&](const modbus::RegisterRange& other) { return other.contains(range); });
}

/// A relay is a boolean that is named like `relay_1`, or that can be written with `control` access.
bool is_relay(const model::Point& point) {
    const bool numbered = point.name.starts_with("relay_") && parse_integer(point.name.substr(6));
    return point.field.kind == model::Kind::boolean &&
           (numbered || (point.write && point.write->access == model::Access::control));
}

double plausible_number(const model::Point& point) {
    static const std::map<std::string, double> by_unit{{"V", 230},   {"A", 5},     {"Hz", 50},    {"W", 1000},
                                                       {"var", 300}, {"VA", 1000}, {"kWh", 100},  {"kvarh", 100},
                                                       {"°C", 25},   {"s", 60},    {"kVAh", 100}, {"°", 120}};
    const auto typical = by_unit.find(point.unit);
    const double number = typical == by_unit.end() ? 1 : typical->second;
    const auto range = model::writable_range(point.field, model::unknown_point);
    return range ? std::max(range->min, std::min(number, range->max)) : number;
}

}  // namespace

model::Value plausible_value(const model::Point& point) {
    const auto& field = point.field;
    if (field.kind == model::Kind::spectrum) {
        const auto orders = static_cast<size_t>(field.range.count / field.words);
        return model::Spectrum{field.first_order, {orders, model::number_in(point.example).value_or(1)}};
    }
    if (model::is_known(point.example)) return point.example;
    switch (field.kind) {
        case model::Kind::boolean: return false;
        case model::Kind::label: return field.labels.front().name;
        case model::Kind::text:
            return std::string("SIMULATED").substr(0, static_cast<size_t>(2 * field.range.count - field.first_byte));
        case model::Kind::time:
            return model::format_meter_time(field.layout, std::chrono::sys_days(2026y / 1 / 5) + 8h, {"UTC"});
        default: return plausible_number(point);
    }
}

SimModel::SimModel(model::RegisterMapPtr simulated)
    : register_map(std::move(simulated)),
      address(register_map->find_point("address")),
      readable_ranges_(register_map->readable) {
    const auto& points = register_map->points;
    for (size_t index = 0; index < points.size(); ++index) {
        const auto& point = points[index];
        const auto& group = register_map->groups[point.group].name;
        const bool in_log = point.name.starts_with("log.");
        auto measure = in_log || group == "settings" || group == "info" ? std::nullopt : measure_of(point);
        // If only part of the name was understood, the example in the model file is the better guess.
        if (measure && !measure->exact && model::is_known(point.example)) measure.reset();
        measures.push_back(measure);
        initial.push_back(measure || in_log ? model::Value() : plausible_value(point));
        if (measure && measure->place == Measure::Place::l2 && point.field.kind == model::Kind::number) phases = 3;
        if (point.name == "clock" && point.field.kind == model::Kind::time) clock = index;
        if (is_relay(point)) relays.push_back(index);
        if (point.write) {
            writable.push_back(index);
            for (const auto& step : point.write->steps) writable_ranges_.push_back(step.range);
        }
        if (!point.readable || point.field.range.count == 0) continue;
        by_address_.push_back(index);
        max_point_size_ = std::max(max_point_size_, point.field.range.count);
        readable_ranges_.push_back(point.range);
        if (!in_log && point.range != point.field.range) indivisible_.push_back(point.range);
    }
    std::ranges::stable_sort(by_address_, {}, [&](size_t index) { return points[index].field.range; });
    readable_ranges_ = modbus::merge_ranges(readable_ranges_, true);
    indivisible_ = modbus::merge_ranges(indivisible_);
    writable_ranges_ = modbus::merge_ranges(writable_ranges_, true);
}

bool SimModel::may_read(const modbus::RegisterRange& range) const {
    const auto is_cut = [&](const modbus::RegisterRange& block) {
        return block.overlaps(range) && !range.contains(block);
    };
    return any_contains(readable_ranges_, range) && std::ranges::none_of(indivisible_, is_cut);
}

bool SimModel::may_write(const modbus::RegisterRange& range) const { return any_contains(writable_ranges_, range); }

std::vector<size_t> SimModel::points_in(const modbus::RegisterRange& range) const {
    const auto range_of = [&](size_t index) { return register_map->points[index].field.range; };
    const modbus::RegisterRange beyond{range.table, range.end(), 0};
    std::vector<size_t> found;
    // A point that overlaps the range can start up to `max_point_size_` registers before it.
    auto next = std::ranges::lower_bound(
        by_address_, modbus::RegisterRange{range.table, range.address - max_point_size_, 0}, {}, range_of);
    for (; next != by_address_.end() && range_of(*next) < beyond; ++next) {
        if (range_of(*next).overlaps(range)) found.push_back(*next);
    }
    return found;
}

}  // namespace meterbridge::sim
