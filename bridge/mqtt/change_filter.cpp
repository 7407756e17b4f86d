#include "bridge/mqtt/change_filter.h"

#include <algorithm>
#include <numeric>

namespace meterbridge::mqtt {

namespace {

/// A change to or from `null` always counts.
bool has_changed(const model::Value& published, const model::Value& current, const config::Deadband& deadband) {
    const auto is_same = [&](std::optional<double> before, std::optional<double> after) {
        return before && after ? !deadband.is_reached(*before, *after) : before == after;
    };
    if (published.index() != current.index()) return true;
    if (const auto number = model::number_in(current)) return !is_same(model::number_in(published), number);
    if (const auto* spectrum = std::get_if<model::Spectrum>(&current))
        return !std::ranges::equal(std::get<model::Spectrum>(published).levels, spectrum->levels, is_same);
    return published != current;
}

std::vector<size_t> all_places(const Reading& reading) {
    std::vector<size_t> places(reading.values.size());
    std::iota(places.begin(), places.end(), 0);
    return places;
}

}  // namespace

std::vector<size_t> ChangeFilter::Published::find_due(const Reading& reading, const config::PublishRules& rules,
                                                      Instant now) const {
    auto places = all_places(reading);
    if (now >= refresh_at) return places;
    const auto& points = reading.device->groups()[reading.group].points;
    std::erase_if(places, [&](size_t place) {
        const auto found = rules.deadbands.find(points[place]);
        const auto deadband = found == rules.deadbands.end() ? config::Deadband() : found->second;
        return !has_changed(values.at(place), reading.values[place], deadband);
    });
    return places;
}

void ChangeFilter::Published::record(const Reading& reading, const std::vector<size_t>& places, Instant next_refresh) {
    values.resize(reading.values.size());
    for (const auto place : places) values[place] = reading.values[place];
    holds_back = places.size() < values.size();
    if (!holds_back) refresh_at = next_refresh;
}

ChangeFilter::Due ChangeFilter::take_due(const Reading& reading, const config::PublishRules& rules, Instant now) {
    const bool has_json = rules.topics.group || rules.topics.device;
    if (!rules.on_change) return {has_json, rules.topics.value ? all_places(reading) : std::vector<size_t>()};
    Due due;
    if (has_json) {
        due.json = now >= json_.refresh_at || !json_.find_due(reading, rules, now).empty();
        json_.record(reading, due.json ? all_places(reading) : std::vector<size_t>(), now + rules.heartbeat);
    }
    if (rules.topics.value) {
        due.values = values_.find_due(reading, rules, now);
        values_.record(reading, due.values, now + rules.heartbeat);
    }
    return due;
}

Instant ChangeFilter::next_due() const {
    const auto due = [](const Published& published) {
        // After `publish_next` it is the next reading that is wanted, not the latest.
        return published.holds_back && published.refresh_at != Instant::min() ? published.refresh_at : Instant::max();
    };
    return std::min(due(json_), due(values_));
}

}  // namespace meterbridge::mqtt
