#include "bridge/web/recent_energy.h"

namespace meterbridge::web {

void RecentEnergy::add(const Reading& reading) {
    const auto counters = reading.device->continuous_counters();
    if (counters.empty() || reading.group != reading.device->totals_group()) return;
    first_values_.resize(counters.size());
    for (size_t i = 0; i < counters.size(); ++i) {
        if (first_values_[i]) continue;
        if (const auto value = model::number_in(reading.value(counters[i].continuous)))
            first_values_[i] = FirstValue{reading.taken_at, *value};
    }
}

payload::Json RecentEnergy::to_json(const DeviceSnapshot& snapshot, const Clock& clock) const {
    auto json = payload::Json::object();
    const auto counters = snapshot.device->continuous_counters();
    for (size_t i = 0; i < std::min(counters.size(), first_values_.size()); ++i) {
        const auto& first = first_values_[i];
        const auto value = model::number_in(snapshot.value(counters[i].continuous).value);
        if (!first || !value) continue;
        json[snapshot.device->point(counters[i].reading).name] = {
            {"since", format_utc(clock.wall() - (clock.now() - first->read_at))},
            {"gain", payload::json_number(model::without_rounding_error(*value - first->continuous))}};
    }
    return json;
}

}  // namespace meterbridge::web
