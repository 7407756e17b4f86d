// Meters that are slow, late or dead, that refuse some reads, or that send invalid values.

#include <algorithm>

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::line_fault_test {

namespace {

using fake::Json;
using fake::one_meter;
using fake::SimulatedSite;
using modbus::Table;
using sim::FaultKind;

/// The address of each group of the pattern meter. A group is one read of four registers, so the reply to one group's
/// request would also fit another's.
const std::map<std::string, int> pattern_groups{{"live", 0x100}, {"quality", 0x200}, {"demand", 0x300}};
const std::string only_live = "poll: {all: off, live: 5s}";

std::string pattern_meter(const std::string& more) {
    return one_meter("pattern-meter", "poll: {all: off, live: 5s, quality: 5s, demand: 5s}, " + more) +
           "mappings: [tests/integration/mappings]";
}

/// Makes each register hold its own address, which shows when a value comes from the wrong reply.
void fill_pattern(SimulatedSite& site) {
    for (const auto& [group, start] : pattern_groups) {
        for (int address = start; address < start + 4; ++address)
            site.meter().pin_words(Table::holding, address, {static_cast<uint16_t>(address)});
    }
}

/// Checks that no wrong value was ever published, and that all values are known now.
void check_pattern(const SimulatedSite& site) {
    for (const auto& [group, start] : pattern_groups) {
        const auto states = site.messages("main/state/" + group);
        REQUIRE_FALSE(states.empty());
        for (int index = 0; index < 4; ++index) {
            const auto point = fmt::format("{}_{}", group, index + 1);
            CHECK(states.back().at(point) == start + index);
            for (const auto& state : states) {
                if (!state.at(point).is_null()) CHECK(state.at(point) == start + index);
            }
        }
    }
}

Strings null_points(const Json& state) {
    Strings points;
    for (const auto& item : state.items()) {
        if (item.value().is_null()) points.push_back(item.key());
    }
    return points;
}

std::vector<fake::WireRequest> requests_since(SimulatedSite& site, Instant since, uint8_t unit = 1) {
    std::vector<fake::WireRequest> found;
    std::ranges::copy_if(site.wire().requests, std::back_inserter(found),
                         [&](const auto& sent) { return sent.at >= since && sent.request.unit == unit; });
    return found;
}

Strings availability_history(const SimulatedSite& site, const std::string& device) {
    Strings history;
    for (const auto& [time, message] : site.broker.messages) {
        if (message.topic == "meterbridge/" + device + "/availability") history.push_back(message.payload);
    }
    return history;
}

}  // namespace

TEST_CASE("a late reply is not taken for the answer to a later request") {
    const int timeout_ms = GENERATE(200, 500, 2000);
    const double timeouts = GENERATE(1.05, 1.3, 1.8, 2.4, 3.5);
    CAPTURE(timeout_ms, timeouts);
    SimulatedSite site(pattern_meter(fmt::format("timeout: {}ms", timeout_ms)));
    fill_pattern(site);
    site.start();
    for (const auto& [group, start] : pattern_groups) {
        site.wire().bus.faults().add({.kind = FaultKind::late,
                                      .touching = modbus::RegisterRange{Table::holding, start, 4},
                                      .times = 1,
                                      .delay = from_seconds(timeouts * timeout_ms / 1000)});
        site.run_for(30s);
    }
    check_pattern(site);
}

TEST_CASE("a second master on the wire is warned of once, and shown in the health until it has gone") {
    SimulatedSite site(pattern_meter("timeout: 500ms"));
    fill_pattern(site);
    site.start();
    site.run_for(12s);
    const auto is_shown = [&] { return site.messages("bridge/health").back()["buses"]["panel"]["second_master"]; };
    CHECK(is_shown() == false);
    for (int i = 0; i < 60; ++i)
        site.wire().on_their_way.emplace(site.now() + i * 333ms, modbus::with_crc({1, 3, 8, 0, 9, 0, 9, 0, 9, 0, 9}));
    site.run_for(20s);
    CHECK(is_shown() == true);
    CHECK(site.state("main", "live")["live_1"].is_null());
    site.run_for(50s);
    CHECK(is_shown() == false);
    CHECK(site.log_lines("second master").size() == 1);
    check_pattern(site);
}

TEST_CASE("a pause gives a slow meter time between requests") {
    SimulatedSite site(pattern_meter("allow: [settings], pause: 100ms"));
    fill_pattern(site);
    site.wire().bus.faults().add({.kind = FaultKind::rest, .delay = 80ms});
    site.start();
    site.run_for(1min);
    check_pattern(site);
    CHECK(site.command("main", "setpoint", "5")["ok"] == true);
    for (const auto& sent : site.wire().requests) CHECK(sent.silence >= 100ms);
}

TEST_CASE("a dead meter goes offline without disturbing the others, and comes back") {
    SimulatedSite site(R"(
buses:
  - name: panel
    port: /dev/ttyUSB0
    devices:
      - {name: main, model: pm40, address: 1, poll: {all: off, live: 5s, energy: 30s}}
      - {name: healthy, model: pm40, address: 2, poll: {all: off, live: 5s, energy: 30s}}
)");
    site.start();
    site.run_for(12s);
    CHECK(site.state("main", "energy")["active_energy_import"] == 12000);
    const auto died_at = site.now();
    site.wire().bus.faults().add({.kind = FaultKind::dead, .unit = 1});
    site.run_until([&] { return site.retained("main/availability") == "offline"; });
    CHECK(requests_since(site, died_at).size() == 3);

    const auto offline_at = site.now();
    const auto healthy_readings = site.messages("healthy/state/live").size();
    site.run_for(5min);
    for (const auto* group : {"live", "energy"}) {
        const auto state = site.state("main", group);
        CHECK(null_points(state).size() == state.size() - 1);  // all but `time`
    }
    CHECK(site.messages("healthy/state/live").size() == healthy_readings + 60);
    const auto probes = requests_since(site, offline_at);
    CHECK(probes.size() >= 10);
    CHECK(requests_since(site, offline_at, 2).size() > 5 * probes.size());
    for (const auto& probe : probes) CHECK(probe.request.count <= 4);

    site.wire().bus.faults().clear();
    site.run_for(32s);  // the next probe comes within 30 s, and then the meter is polled
    CHECK(site.state("main", "live")["voltage_l1"] == 230);
    CHECK(availability_history(site, "healthy") == Strings{"online"});
    CHECK(availability_history(site, "main") == Strings{"online", "offline", "online"});
    const auto lines = site.log_lines("main: ");
    REQUIRE(lines.size() == 3);
    CHECK(lines[1].find("main: offline") != std::string::npos);
    CHECK(lines[2].find("main: online") != std::string::npos);
}

TEST_CASE("registers that a meter refuses or ignores cost only their own points, and are left out for a minute") {
    const auto kind = GENERATE(FaultKind::hole, FaultKind::dead);
    CAPTURE(kind);
    const modbus::RegisterRange current_n{Table::holding, 0x1106, 2};
    SimulatedSite site(one_meter("pm40", only_live));
    site.wire().bus.faults().add({.kind = kind, .touching = current_n});
    site.start();
    site.run_until([&] { return !site.log_lines("is null").empty(); }, 5min);
    CHECK(site.log_lines("is null").front().find("current_n ") != std::string::npos);

    const auto found_at = site.wire().requests.back().at + 1ms;
    const auto requests_for_current_n = [&] {
        return std::ranges::count_if(requests_since(site, found_at),
                                     [&](const auto& sent) { return sent.request.range().contains(current_n); });
    };
    site.run_for(55s);
    CHECK(null_points(site.state("main", "live")) == Strings{"current_n"});
    CHECK(requests_for_current_n() == 0);
    site.run_for(15s);
    CHECK(requests_for_current_n() > 0);
    CHECK(site.log_lines("offline").empty());
}

TEST_CASE("a meter that accepts only short reads is read completely") {
    SimulatedSite site(one_meter("pm40", only_live));
    site.wire().bus.faults().add({.kind = FaultKind::max_read, .size = 6});
    site.start();
    site.run_for(3s);
    CHECK(null_points(site.state("main", "live")).empty());
    const auto learned_at = site.now();
    site.run_for(30s);
    const auto later = requests_since(site, learned_at);
    REQUIRE_FALSE(later.empty());
    for (const auto& sent : later) CHECK(sent.request.count <= 6);
}

TEST_CASE("invalid values from a meter are published as null or as printable text, in valid JSON") {
    SimulatedSite site(R"(
buses:
  - name: panel
    port: /dev/ttyUSB0
    devices:
      - {name: main, model: ohr-c500, address: 1, poll: {all: off, live: 1h, settings: 1h, info: 1h}}
      - {name: marked, model: e8300, address: 2, poll: {all: off, live: 1h}}
)");
    site.meter().pin_words(Table::holding, 0x0112, {0x7FC0, 0, 0x7F80, 0, 0xFF80, 0});  // NaN and both infinities
    site.meter().pin_words(Table::holding, 0x0900, {0x2702, 0x3025, 0x6100});           // 30 February, 25:61
    site.meter().pin_words(Table::holding, 0x0800, {0x41FF, 0x22C3, 0x5C0A, 0x4200, 0});
    site.meter("marked").pin_words(Table::input, 1, {0x8000});  // the meter's "no value" marker
    site.start();
    site.run_for(1min);

    const auto live = site.state("main", "live");
    for (const auto* point : {"active_power_l1", "active_power_l2", "active_power_l3"}) CHECK(live.at(point).is_null());
    CHECK(live.at("voltage_l1") == 230);
    CHECK(site.state("main", "settings").at("clock").is_null());
    CHECK(site.state("main", "settings").at("ct_ratio") == 1);
    const std::string model_name = site.state("main", "info").at("model");
    CHECK(model_name.starts_with('A'));
    CHECK(std::ranges::none_of(model_name, [](unsigned char byte) { return byte < 0x20 || byte == 0x7F; }));
    const auto marked = site.state("marked", "live");
    CHECK(marked.at("voltage_l1").is_null());
    CHECK(marked.at("voltage_l2").get<double>() == Approx(231).margin(0.1));
}

TEST_CASE("noise that keeps breaking an offline meter's pause does not stop the polling of the others") {
    fake::SimulatedSite site(R"(
buses:
  - name: panel
    port: /dev/ttyUSB0
    devices:
      - {name: main, model: sdm120, address: 1, poll: {all: off, live: 1s}}
      - {name: slow, model: sdm120, address: 2, poll: {all: off, live: 1s}, pause: 300ms}
)");
    site.wire().bus.faults().add({.kind = sim::FaultKind::dead, .unit = 2});
    site.start();
    site.run_until([&] { return site.retained("slow/availability") == "offline"; });
    for (int i = 0; i < 400; ++i) site.wire().on_their_way.emplace(site.now() + i * 150ms, modbus::Bytes{0x00});
    const auto before = site.messages("main/state/live").size();
    site.run_for(1min);
    // Sixty polls are due. Each of the seven or so probes in that minute may cost one.
    CHECK(site.messages("main/state/live").size() - before >= 53);
}

}  // namespace meterbridge::line_fault_test
