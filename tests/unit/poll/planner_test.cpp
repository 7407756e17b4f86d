#include "bridge/poll/planner.h"

#include "tests/unit/support/mapping_support.h"
#include "tests/unit/support/property.h"

namespace meterbridge::planner_test {
namespace {

using property::any_from;

int any_int(int min, int max) { return static_cast<int>(any_from(min, max)); }

/// Tries every way to cut the values into requests, counting the frames' bytes for itself.
Duration brute_force(const std::vector<modbus::RegisterRange>& values, const std::set<int>& readable, int max,
                     const poll::WireCost& cost) {
    auto best = Duration::max();
    for (unsigned cuts = 0; cuts < 1U << (values.size() - 1); ++cuts) {
        Duration total{};
        bool legal = true;
        int start = values[0].address;
        for (size_t i = 0; i < values.size(); ++i) {
            if (i + 1 < values.size() && (cuts >> i & 1) == 0) continue;
            const int count = values[i].end() - start;
            legal &= count <= max;
            for (int at = start; at < start + count; ++at) legal &= readable.contains(at);
            total += cost.overhead + cost.character * (8 + 5 + 2 * count);
            if (i + 1 < values.size()) start = values[i + 1].address;
        }
        if (legal) best = std::min(best, total);
    }
    return best;
}

}  // namespace

TEST_CASE("a plan costs what the best of all plans costs, and reads only what is safe") {
    property::holds(400, [] {
        std::vector<modbus::RegisterRange> values;
        std::set<int> readable;
        int at = 0;
        for (int left = any_int(1, 9); left > 0; --left) {
            const int gap = any_int(0, 30);
            const int unreadable = any_int(0, 3) == 0 ? at + gap / 2 : -1;
            values.push_back({modbus::Table::holding, at + gap, any_int(1, 4)});
            for (; at < values.back().end(); ++at) {
                if (at != unreadable || at >= values.back().address) readable.insert(at);
            }
        }
        std::vector<modbus::RegisterRange> safe;
        safe.reserve(readable.size());
        for (const int address : readable) safe.push_back({modbus::Table::holding, address, 1});
        const model::Limits limits{.read = any_int(4, 60)};
        const poll::WireCost cost{any_int(87, 8333) * 1us, any_int(1, 60) * 1ms};

        const auto reads = poll::plan_reads(values, modbus::united(safe, true), limits, cost);
        RC_ASSERT(cost.of(reads) == brute_force(values, readable, limits.read, cost));
        for (const auto& read : reads) {
            RC_ASSERT(read.count <= limits.read);
            for (int address = read.address; address < read.end(); ++address) RC_ASSERT(readable.contains(address));
        }
        for (const auto& value : values) {
            RC_ASSERT(std::ranges::count_if(
                          reads, [&](const modbus::RegisterRange& read) { return read.contains(value); }) == 1);
        }
    });
}

TEST_CASE("what a meter may lack never shares a request with what it has") {
    const auto register_map = mapping_support::valid_mapping(R"(
groups: {live: [{at: 0, name: "a{1,2}"}, {at: 2, name: "b{1,2}", optional: true}, {at: 4, name: c}]})");
    CHECK(poll::plan_group(*register_map, 0, {1ms, 50ms}).reads ==
          std::vector<modbus::RegisterRange>{
              {modbus::Table::holding, 0, 2}, {modbus::Table::holding, 2, 2}, {modbus::Table::holding, 4, 1}});
}

TEST_CASE("every model has probes that are safe to read") {
    for (const auto& register_map : mapping_support::all_register_maps()) {
        INFO(register_map->model.name);
        const auto probes = poll::plan_probes(*register_map);
        REQUIRE_FALSE(probes.empty());
        for (const auto& probe : probes) {
            CHECK(std::ranges::any_of(register_map->readable,
                                      [&](const modbus::RegisterRange& safe) { return safe.contains(probe); }));
        }
    }
}

}  // namespace meterbridge::planner_test
