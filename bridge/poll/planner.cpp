#include "bridge/poll/planner.h"

#include <algorithm>

#include "bridge/modbus/pdu.h"

namespace meterbridge::poll {
namespace {

bool is_within(std::span<const modbus::RegisterRange> ranges, const modbus::RegisterRange& range) {
    return std::ranges::any_of(ranges, [&](const modbus::RegisterRange& outer) { return outer.contains(range); });
}

std::vector<modbus::RegisterRange> ranges_of(const model::RegisterMap& register_map,
                                             const std::vector<size_t>& points) {
    std::vector<modbus::RegisterRange> ranges;
    ranges.reserve(points.size());
    for (const auto point : points) ranges.push_back(register_map.points[point].range);
    return modbus::united(ranges);
}

}  // namespace

Duration WireCost::of(const modbus::RegisterRange& read) const {
    constexpr int request_and_crcs = 6 + 2 + 2;
    return overhead +
           character * (request_and_crcs + static_cast<int>(modbus::reply_body_size(modbus::read_request(1, read))));
}

Duration WireCost::of(std::span<const modbus::RegisterRange> reads) const {
    Duration total{};
    for (const auto& read : reads) total += of(read);
    return total;
}

WireCost wire_cost(const config::Bus& bus, const config::BusDevice& device) {
    return {bus.settings.port_settings.character_time(),
            std::max(bus.silence(), device.settings.pause) + bus.settings.reply_time};
}

std::vector<modbus::RegisterRange> plan_reads(std::vector<modbus::RegisterRange> wanted,
                                              std::span<const modbus::RegisterRange> readable,
                                              const model::Limits& limits, const WireCost& cost) {
    wanted = modbus::united(std::move(wanted));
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
                if (wanted[last].table != read.table || read.count > limits.max_read(read.table) || !safe) break;
            }
            best[last + 1] = std::min(best[last + 1], {best[first].first + cost.of(read), first});
        }
    }
    std::vector<modbus::RegisterRange> reads;
    for (size_t end = wanted.size(); end > 0; end = best[end].second) {
        const auto& first = wanted[best[end].second];
        reads.push_back({first.table, first.address, wanted[end - 1].end() - first.address});
    }
    std::ranges::reverse(reads);
    return reads;
}

std::vector<modbus::RegisterRange> plan_points(const model::RegisterMap& register_map,
                                               const std::vector<size_t>& points, const WireCost& cost) {
    return plan_reads(ranges_of(register_map, register_map.with_dependencies(points)), register_map.readable,
                      register_map.model.limits, cost);
}

GroupPlan plan_group(const model::RegisterMap& register_map, size_t group, const WireCost& cost) {
    auto points = register_map.groups[group].points;
    if (register_map.log && register_map.log->group == group) {
        for (const auto& record : register_map.log->records) points.insert(points.end(), record.begin(), record.end());
    }
    std::set<size_t> depends;
    auto values = points;
    for (const auto index : points) {
        const auto& point = register_map.points[index];
        values.insert(values.end(), point.sources.begin(), point.sources.end());
        for (const auto other : point.depends) {
            // What is read in one piece with the value, such as a log record's cause, needs no second look.
            if (!point.range.contains(register_map.points[other].range)) depends.insert(other);
        }
    }
    GroupPlan plan{plan_points(register_map, points, cost),
                   {depends.begin(), depends.end()},
                   ranges_of(register_map, register_map.with_dependencies(points))};
    if (depends.empty()) return plan;

    const auto holds_any = [](const modbus::RegisterRange& read, const std::vector<modbus::RegisterRange>& pieces) {
        return std::ranges::any_of(pieces, [&](const modbus::RegisterRange& piece) { return read.overlaps(piece); });
    };
    const auto value_pieces = ranges_of(register_map, values);
    auto scale_pieces = ranges_of(register_map, plan.depends);
    std::erase_if(plan.reads, [&](const modbus::RegisterRange& read) { return !holds_any(read, value_pieces); });
    std::stable_partition(plan.reads.begin(), plan.reads.end(),
                          [&](const modbus::RegisterRange& read) { return !holds_any(read, scale_pieces); });
    std::erase_if(scale_pieces, [&](const modbus::RegisterRange& piece) {
        return !plan.reads.empty() && plan.reads.back().contains(piece);
    });
    for (const auto& read : plan_reads(scale_pieces, register_map.readable, register_map.model.limits, cost))
        plan.reads.push_back(read);
    return plan;
}

std::vector<modbus::RegisterRange> plan_probes(const model::RegisterMap& register_map) {
    std::vector<modbus::RegisterRange> atoms;
    for (const auto& point : register_map.points) {
        if (!point.optional) atoms.push_back(point.range);
    }
    // A reply shows only its function and its size. The mapping's first points are the surest to exist.
    std::map<std::pair<size_t, modbus::Table>, modbus::RegisterRange> by_shape;
    const auto whole = modbus::united(atoms);
    for (const auto& atom : atoms) {
        auto piece = std::ranges::find_if(
            whole, [&](const modbus::RegisterRange& other) { return atom.count > 0 && other.contains(atom); });
        if (piece == whole.end()) continue;
        auto read = *piece;
        for (int pieces = 0; pieces < 3 && read.count <= register_map.model.limits.max_read(read.table); ++pieces) {
            by_shape.try_emplace({modbus::reply_body_size(modbus::read_request(1, read)), read.table}, read);
            ++piece;
            if (piece == whole.end() || piece->table != read.table || piece->address != read.end()) break;
            read.count += piece->count;
        }
    }
    std::vector<modbus::RegisterRange> probes;
    for (const auto& [shape, read] : by_shape) {
        if (probes.size() < 3) probes.push_back(read);
    }
    return probes;
}

}  // namespace meterbridge::poll
