#include "bridge/diagnose/survey.h"

#include <algorithm>

namespace meterbridge {

bool Survey::fetch(const Extent& extent) {
    if (extent.count == 0 || !registers_.find(extent).empty()) return true;
    if (failure_ || withheld_.contains(extent)) return false;
    const auto reply = enquiry_.read(extent);
    if (reply.outcome == Outcome::answered) {
        registers_.put(extent.table, extent.address, reply.words);
        given_.insert(extent);
        return true;
    }
    // Some meters ignore a request that they dislike, but not one that they have answered before.
    const bool ignored = reply.outcome == Outcome::silent && !given_.contains(extent);
    if (reply.outcome != Outcome::refused && !ignored) {
        failure_ = enquiry_.explain(reply);
    } else if (!given_.contains(extent)) {
        withheld_.insert(extent);
    }
    return false;
}

std::vector<size_t> Survey::gather(const Profile& profile, const std::vector<size_t>& points) {
    for (const auto& read : plan_points(profile, points, cost_)) fetch(read);
    // One by one, what a longer request did not bring: a single hole must not hide its neighbours.
    std::vector<size_t> missing;
    for (const auto point : profile.with_dependencies(points)) {
        if (!fetch(profile.points[point].extent)) missing.push_back(point);
    }
    return missing;
}

bool Survey::holds(const Profile& profile, const Expression& test) {
    if (!test) return false;
    for (const auto& read : plan_points(profile, test.points(), cost_)) {
        const auto is_needed = [&](size_t point) {
            return !profile.points[point].optional && read.overlaps(profile.points[point].extent);
        };
        if (!fetch(read) && std::ranges::any_of(test.points(), is_needed)) return false;
    }
    return test.holds(Decoder(profile, registers_).lookup());
}

}  // namespace meterbridge
