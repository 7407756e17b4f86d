#include "bridge/config/read_plan.h"

#include "tests/unit/support/mapping_support.h"
#include "tests/unit/support/property.h"

namespace meterbridge::read_plan_test {
namespace {

using property::any_from;

int any_int(int min, int max) { return static_cast<int>(any_from(min, max)); }

/// Returns the time of the fastest valid plan, by trying every way to divide the values into requests. Bit i of `cuts`
/// ends a request after value i. The frame sizes are computed here, independently of WireCost: a request has 8 bytes,
/// and a reply has 5 plus 2 for each register.
Duration brute_force(const std::vector<modbus::RegisterRange>& values, const std::set<int>& readable, int max_registers,
                     const config::WireCost& cost) {
    auto best = Duration::max();
    for (unsigned cuts = 0; cuts < 1U << (values.size() - 1); ++cuts) {
        Duration total{};
        bool legal = true;
        int start = values[0].address;
        for (size_t i = 0; i < values.size(); ++i) {
            if (i + 1 < values.size() && (cuts >> i & 1) == 0) continue;
            const int count = values[i].end() - start;
            legal &= count <= max_registers;
            for (int at = start; at < start + count; ++at) legal &= readable.contains(at);
            total += cost.overhead + cost.character * (8 + 5 + 2 * count);
            if (i + 1 < values.size()) start = values[i + 1].address;
        }
        if (legal) best = std::min(best, total);
    }
    return best;
}

}  // namespace

TEST_CASE("a plan is as fast as the best plan found by brute force, and reads only readable registers") {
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
        const config::WireCost cost{any_int(87, 8333) * 1us, any_int(1, 60) * 1ms};

        const auto reads = config::plan_reads(values, modbus::merge_ranges(safe, true), limits, cost);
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

TEST_CASE("a request spans a small gap only if the gap is readable") {
    using Ranges = std::vector<modbus::RegisterRange>;
    constexpr auto holding = modbus::Table::holding;
    const Ranges wanted{{holding, 0, 2}, {holding, 6, 2}, {holding, 100, 2}};
    const model::Limits limits{.read = 125};
    const config::WireCost cost{1ms, 20ms};

    const auto reads = config::plan_reads(wanted, Ranges{{holding, 0, 102}}, limits, cost);
    CHECK(reads == Ranges{{holding, 0, 8}, {holding, 100, 2}});
    CHECK(cost.of(reads) == 86ms);
    CHECK(config::plan_reads(wanted, Ranges{{holding, 0, 4}, {holding, 5, 97}}, limits, cost) == wanted);
}

TEST_CASE("optional points never share a request with required points") {
    const auto register_map = mapping_support::valid_mapping(R"(
groups: {live: [{at: 0, name: "a{1,2}"}, {at: 2, name: "b{1,2}", optional: true}, {at: 4, name: c}]})");
    CHECK(config::plan_group(*register_map, 0, {1ms, 50ms}).reads ==
          std::vector<modbus::RegisterRange>{
              {modbus::Table::holding, 0, 2}, {modbus::Table::holding, 2, 2}, {modbus::Table::holding, 4, 1}});
}

}  // namespace meterbridge::read_plan_test
