#include "bridge/commissioning/register_cache.h"

#include <algorithm>

namespace meterbridge::commissioning {

bool RegisterCache::fetch(const modbus::RegisterRange& range) {
    if (range.count == 0 || !registers_.find(range).empty()) return true;
    if (failure_ || withheld_.contains(range)) return false;
    const auto reply = reader_.read(range);
    if (reply.status == modbus::ReplyStatus::ok) {
        registers_.put(range.table, range.address, reply.words);
        given_.insert(range);
        return true;
    }
    // Some meters ignore a request that they dislike, but not one that they have answered before.
    const bool ignored = reply.status == modbus::ReplyStatus::timeout && !given_.contains(range);
    if (reply.status != modbus::ReplyStatus::exception && !ignored) {
        failure_ = reader_.explain(reply);
    } else if (!given_.contains(range)) {
        withheld_.insert(range);
    }
    return false;
}

std::vector<size_t> RegisterCache::gather(const model::RegisterMap& register_map, const std::vector<size_t>& points) {
    for (const auto& read : poll::plan_points(register_map, points, cost_)) fetch(read);
    // One by one, what a longer request did not bring: a single hole must not hide its neighbours.
    std::vector<size_t> missing;
    for (const auto point : register_map.with_dependencies(points)) {
        if (!fetch(register_map.points[point].range)) missing.push_back(point);
    }
    return missing;
}

bool RegisterCache::holds(const model::RegisterMap& register_map, const model::Expression& test) {
    if (!test) return false;
    for (const auto& read : poll::plan_points(register_map, test.points(), cost_)) {
        const auto is_needed = [&](size_t point) {
            return !register_map.points[point].optional && read.overlaps(register_map.points[point].range);
        };
        if (!fetch(read) && std::ranges::any_of(test.points(), is_needed)) return false;
    }
    return test.holds(model::Decoder(register_map, registers_).lookup());
}

}  // namespace meterbridge::commissioning
