#include "bridge/sim/blueprint.h"

#include <algorithm>
#include <map>

namespace meterbridge {
namespace {

bool any_contains(const std::vector<Extent>& extents, const Extent& extent) {
    return std::ranges::any_of(extents, [&](const Extent& other) { return other.contains(extent); });
}

bool is_relay(const Point& point) {
    const bool numbered = point.name.starts_with("relay_") && parse_integer(point.name.substr(6));
    return point.field.kind == Kind::boolean && (numbered || (point.write && point.write->access == Access::control));
}

double plausible_number(const Point& point) {
    static const std::map<std::string, double> by_unit{{"V", 230},   {"A", 5},     {"Hz", 50},    {"W", 1000},
                                                       {"var", 300}, {"VA", 1000}, {"kWh", 100},  {"kvarh", 100},
                                                       {"°C", 25},   {"s", 60},    {"kVAh", 100}, {"°", 120}};
    const auto usual = by_unit.find(point.unit);
    const double number = usual == by_unit.end() ? 1 : usual->second;
    const auto range = range_of(point.field, unknown_point);
    return range ? std::max(range->least, std::min(number, range->most)) : number;
}

}  // namespace

Value plausible_value(const Point& point) {
    const auto& field = point.field;
    if (field.kind == Kind::spectrum) {
        const auto orders = static_cast<size_t>(field.extent.count / field.words);
        return Spectrum{field.first_order, {orders, number_in(point.example).value_or(1)}};
    }
    if (is_known(point.example)) return point.example;
    switch (field.kind) {
        case Kind::boolean: return false;
        case Kind::label: return field.labels.front().name;
        case Kind::text:
            return std::string("SIMULATED").substr(0, static_cast<size_t>(2 * field.extent.count - field.first_byte));
        case Kind::time: return clock_face(field.layout, std::chrono::sys_days(2026y / 1 / 5) + 8h, {"UTC"});
        default: return plausible_number(point);
    }
}

Blueprint::Blueprint(ProfilePtr simulated)
    : profile(std::move(simulated)), address(profile->find_point("address")), readable_(profile->readable) {
    const auto& points = profile->points;
    for (size_t index = 0; index < points.size(); ++index) {
        const auto& point = points[index];
        const auto& group = profile->groups[point.group].name;
        const bool in_log = point.name.starts_with("log.");
        auto measure = in_log || group == "settings" || group == "info" ? std::nullopt : measure_of(point);
        if (measure && !measure->exact && is_known(point.example)) measure.reset();
        measures.push_back(measure);
        initial.push_back(measure || in_log ? Value() : plausible_value(point));
        if (measure && measure->place == Measure::Place::l2 && point.field.kind == Kind::number) phases = 3;
        if (point.name == "clock" && point.field.kind == Kind::time) clock = index;
        if (is_relay(point)) relays.push_back(index);
        if (point.write) {
            writable.push_back(index);
            for (const auto& step : point.write->steps) written_.push_back(step.extent);
        }
        if (!point.readable || point.field.extent.count == 0) continue;
        by_address_.push_back(index);
        longest_ = std::max(longest_, point.field.extent.count);
        readable_.push_back(point.extent);
        if (!in_log && point.extent != point.field.extent) whole_.push_back(point.extent);
    }
    std::ranges::stable_sort(by_address_, {}, [&](size_t index) { return points[index].field.extent; });
    readable_ = united(readable_, true);
    whole_ = united(whole_);
    written_ = united(written_, true);
}

bool Blueprint::may_read(const Extent& extent) const {
    const auto is_cut = [&](const Extent& whole) { return whole.overlaps(extent) && !extent.contains(whole); };
    return any_contains(readable_, extent) && std::ranges::none_of(whole_, is_cut);
}

bool Blueprint::may_write(const Extent& extent) const { return any_contains(written_, extent); }

std::vector<size_t> Blueprint::points_in(const Extent& extent) const {
    const auto place = [&](size_t index) { return profile->points[index].field.extent; };
    const Extent beyond{extent.table, extent.end(), 0};
    std::vector<size_t> found;
    auto next = std::ranges::lower_bound(by_address_, Extent{extent.table, extent.address - longest_, 0}, {}, place);
    for (; next != by_address_.end() && place(*next) < beyond; ++next) {
        if (place(*next).overlaps(extent)) found.push_back(*next);
    }
    return found;
}

}  // namespace meterbridge
