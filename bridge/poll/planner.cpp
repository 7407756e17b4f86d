#include "bridge/poll/planner.h"

#include <algorithm>

#include "bridge/modbus/frames.h"

namespace meterbridge {
namespace {

bool is_within(std::span<const Extent> ranges, const Extent& extent) {
    return std::ranges::any_of(ranges, [&](const Extent& range) { return range.contains(extent); });
}

std::vector<Extent> extents_of(const Profile& profile, const std::vector<size_t>& points) {
    std::vector<Extent> extents;
    extents.reserve(points.size());
    for (const auto point : points) extents.push_back(profile.points[point].extent);
    return united(extents);
}

}  // namespace

Duration WireCost::of(const Extent& read) const {
    constexpr int request_and_crcs = 6 + 2 + 2;
    return overhead + character * (request_and_crcs + static_cast<int>(reply_body_size(read_request(1, read))));
}

Duration WireCost::of(std::span<const Extent> reads) const {
    Duration total{};
    for (const auto& read : reads) total += of(read);
    return total;
}

WireCost wire_cost(const Bus& bus, const Device& device) {
    return {bus.settings.wiring.character_time(),
            std::max(bus.silence(), device.settings.pause) + bus.settings.reply_time};
}

std::vector<Extent> plan_reads(std::vector<Extent> wanted, std::span<const Extent> readable, const Limits& limits,
                               const WireCost& cost) {
    wanted = united(std::move(wanted));
    // For the first n pieces: the least time, and the piece at which the last request starts.
    std::vector<std::pair<Duration, size_t>> best(wanted.size() + 1, {Duration::max(), 0});
    best[0].first = 0s;
    for (size_t first = 0; first < wanted.size(); ++first) {
        const bool sure = is_within(readable, wanted[first]);
        auto read = wanted[first];
        for (size_t last = first; last < wanted.size(); ++last) {
            if (last > first) {
                const bool adjacent = wanted[last].address == read.end();
                read.count = wanted[last].end() - read.address;
                const bool safe = sure ? is_within(readable, read) : adjacent && !is_within(readable, wanted[last]);
                if (wanted[last].table != read.table || read.count > limits.most_read(read.table) || !safe) break;
            }
            best[last + 1] = std::min(best[last + 1], {best[first].first + cost.of(read), first});
        }
    }
    std::vector<Extent> reads;
    for (size_t end = wanted.size(); end > 0; end = best[end].second) {
        const auto& first = wanted[best[end].second];
        reads.push_back({first.table, first.address, wanted[end - 1].end() - first.address});
    }
    std::ranges::reverse(reads);
    return reads;
}

std::vector<Extent> plan_points(const Profile& profile, const std::vector<size_t>& points, const WireCost& cost) {
    return plan_reads(extents_of(profile, profile.with_dependencies(points)), profile.readable, profile.model.limits,
                      cost);
}

GroupPlan plan_group(const Profile& profile, size_t group, const WireCost& cost) {
    auto points = profile.groups[group].points;
    if (profile.log && profile.log->group == group) {
        for (const auto& record : profile.log->records) points.insert(points.end(), record.begin(), record.end());
    }
    std::set<size_t> depends;
    auto values = points;
    for (const auto index : points) {
        const auto& point = profile.points[index];
        values.insert(values.end(), point.sources.begin(), point.sources.end());
        for (const auto other : point.depends) {
            // What is read in one piece with the value, such as a log record's cause, needs no second look.
            if (!point.extent.contains(profile.points[other].extent)) depends.insert(other);
        }
    }
    GroupPlan plan{plan_points(profile, points, cost),
                   {depends.begin(), depends.end()},
                   extents_of(profile, profile.with_dependencies(points))};
    if (depends.empty()) return plan;

    const auto holds_any = [](const Extent& read, const std::vector<Extent>& pieces) {
        return std::ranges::any_of(pieces, [&](const Extent& piece) { return read.overlaps(piece); });
    };
    const auto value_pieces = extents_of(profile, values);
    auto scale_pieces = extents_of(profile, plan.depends);
    std::erase_if(plan.reads, [&](const Extent& read) { return !holds_any(read, value_pieces); });
    std::stable_partition(plan.reads.begin(), plan.reads.end(),
                          [&](const Extent& read) { return !holds_any(read, scale_pieces); });
    std::erase_if(scale_pieces,
                  [&](const Extent& piece) { return !plan.reads.empty() && plan.reads.back().contains(piece); });
    for (const auto& read : plan_reads(scale_pieces, profile.readable, profile.model.limits, cost))
        plan.reads.push_back(read);
    return plan;
}

std::vector<Extent> plan_probes(const Profile& profile) {
    std::vector<Extent> atoms;
    for (const auto& point : profile.points) {
        if (!point.optional) atoms.push_back(point.extent);
    }
    // A reply shows only its function and its size. The mapping's first points are the surest to exist.
    std::map<std::pair<size_t, Table>, Extent> by_shape;
    const auto whole = united(atoms);
    for (const auto& atom : atoms) {
        auto piece =
            std::ranges::find_if(whole, [&](const Extent& other) { return atom.count > 0 && other.contains(atom); });
        if (piece == whole.end()) continue;
        auto read = *piece;
        for (int pieces = 0; pieces < 3 && read.count <= profile.model.limits.most_read(read.table); ++pieces) {
            by_shape.try_emplace({reply_body_size(read_request(1, read)), read.table}, read);
            ++piece;
            if (piece == whole.end() || piece->table != read.table || piece->address != read.end()) break;
            read.count += piece->count;
        }
    }
    std::vector<Extent> probes;
    for (const auto& [shape, read] : by_shape) {
        if (probes.size() < 3) probes.push_back(read);
    }
    return probes;
}

}  // namespace meterbridge
