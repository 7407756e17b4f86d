// When the bridge writes to its store, and what it does if the store is unusable or deleted.

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>

#include "bridge/store/sqlite_store.h"
#include "tests/unit/support/simulated_site.h"

namespace meterbridge::store_test {

namespace {

using fake::Json;
using fake::one_meter;
using fake::SimulatedSite;

const std::string on_for_an_hour = R"({"value": "ON", "for": "1h"})";

std::filesystem::path store_file(const SimulatedSite& site) { return site.disk.folder() / "meterbridge.db"; }

/// The name and the bytes of each file in the state folder.
std::map<std::string, std::string> state_files(const SimulatedSite& site) {
    std::map<std::string, std::string> files;
    for (const auto& entry : std::filesystem::directory_iterator(site.disk.folder())) {
        std::string bytes(static_cast<size_t>(entry.file_size()), '\0');
        std::ifstream(entry.path(), std::ios::binary).read(bytes.data(), std::ssize(bytes));
        files[entry.path().filename().string()] = std::move(bytes);
    }
    return files;
}

}  // namespace

TEST_CASE("while the broker is up, polling writes nothing to the disk but the counters, every 15 minutes") {
    SimulatedSite site(one_meter("pm40", "poll: {all: off, live: 5s, energy: 30s, events: 30s}"), false);
    site.start();
    site.run_for(59s);  // the first counter values and the position in the alarm log are saved once
    const auto transactions = site.disk.transactions;
    REQUIRE(transactions > 0);
    const auto files = state_files(site);
    const auto energy = site.state("main", "energy")["active_energy_import"];

    site.run_for(13min + 50s);
    CHECK(site.state("main", "energy")["active_energy_import"] > energy);
    CHECK(site.disk.transactions == transactions);
    CHECK((state_files(site) == files));

    // The 15 minutes count from the first poll at which a counter has changed.
    site.run_until([&] { return site.disk.transactions > transactions; }, 3min);
    site.run_for(15min - 1s);
    CHECK(site.disk.transactions == transactions + 1);
    site.run_for(2min);
    CHECK(site.disk.transactions == transactions + 2);
}

TEST_CASE("the counters of many meters are saved together") {
    std::string meters;
    for (int address = 1; address <= 12; ++address)
        meters += fmt::format("{{name: m{0}, model: pm40, address: {0}, poll: {{all: off, energy: 30s}}}}, ", address);
    SimulatedSite site("buses: [{name: panel, port: /dev/ttyUSB0, devices: [" + meters + "]}]", false);
    site.start();
    site.run_for(5min);
    const auto transactions = site.disk.transactions;
    site.run_for(15min);
    CHECK(site.disk.transactions > transactions);
    CHECK(site.disk.transactions <= transactions + 2);  // their polls may lie on both sides of a whole minute
}

TEST_CASE("a store in the format of a later release is left untouched, and live readings continue") {
    SimulatedSite site(one_meter("pm40", "poll: {all: off, live: 5s}"));
    store::Database(store_file(site))
        .script("PRAGMA journal_mode = WAL; PRAGMA user_version = 3; CREATE TABLE future (x)");
    const auto before = state_files(site);
    REQUIRE(before.size() == 1);
    site.start();
    site.run_for(1min);
    const std::string problem = Json::parse(site.retained("bridge/health"))["store_problem"];
    CHECK(problem.find("later release") != std::string::npos);
    CHECK(site.state("main", "live")["voltage_l1"] == 230);
    CHECK(site.command("main", "relay_1", on_for_an_hour)["error"] == "busy");
    CHECK(site.wire().writes().empty());
    site.stop();
    CHECK((state_files(site) == before));
    CHECK(site.log_lines("store:").size() == 1);
}

TEST_CASE("deleting the store while it is in use loses no switch-back timer and no alarm") {
    SimulatedSite site(one_meter("pm40", "poll: {all: off, events: 30s}"));
    site.start();
    site.run_for(10s);
    REQUIRE(site.command("main", "relay_1", on_for_an_hour)["ok"] == true);
    std::filesystem::remove_all(site.disk.folder());
    REQUIRE(site.command("main", "relay_2", on_for_an_hour)["ok"] == true);
    site.run_for(10s);
    CHECK(site.log_lines("was deleted or replaced").size() == 1);

    site.crash();
    REQUIRE_FALSE(site.meter().add_record({{"cause", std::string("over_voltage")}}));
    site.start();
    site.run_for(59min);
    REQUIRE(site.messages("main/event").size() == 1);
    CHECK(site.messages("main/event").front()["event_type"] == "over_voltage");
    for (const auto* relay : {"relay_1", "relay_2"}) CHECK(site.meter_value("main", relay) == "true");
    site.run_for(1min);
    for (const auto* relay : {"relay_1", "relay_2"}) CHECK(site.meter_value("main", relay) == "false");
}

TEST_CASE("overdue timers in a store that opens late switch their relays back, unless a command has cancelled them") {
    SimulatedSite site(one_meter("pm40", "poll: {all: off, live: 5s}"));
    site.start();
    for (const auto* relay : {"relay_1", "relay_2"}) REQUIRE(site.command("main", relay, on_for_an_hour)["ok"] == true);
    site.crash();
    site.run_for(2h);
    site.disk.mounted = false;
    site.start();
    CHECK(site.command("main", "relay_1", "ON")["ok"] == true);
    site.run_for(1min);
    CHECK(site.meter_value("main", "relay_2") == "true");

    site.disk.mounted = true;
    site.run_for(3s);  // the bridge tries the store every 2 s
    REQUIRE(site.messages("main/event").size() == 1);
    CHECK(site.messages("main/event").front()["point"] == "relay_2");
    site.stop();
    site.start();
    site.run_for(1min);
    CHECK(site.meter_value("main", "relay_1") == "true");
    CHECK(site.meter_value("main", "relay_2") == "false");
    CHECK(site.messages("main/event").size() == 1);
}

TEST_CASE("a bridge leaves the timers, counters and backlog of another bridge in its state folder alone") {
    const auto bridge = [](const std::string& port, const std::string& prefix) {
        return fmt::format(R"(
mqtt: {{url: "mqtt://simulated", prefix: {}}}
buses: [{{name: panel, port: /dev/{}, devices: [{{name: main, model: pm40, address: 1, poll: {{all: off, energy: 30s}}}}]}}])",
                           prefix, port);
    };
    SimulatedSite site(R"(
buses:
  - {name: a, port: /dev/ttyUSB0, devices: [{name: first, model: pm40, address: 1}]}
  - {name: b, port: /dev/ttyUSB1, devices: [{name: second, model: pm40, address: 1}]}
)");
    site.set_meter_value("second", "relay_1", true);
    site.set_meter_value("second", "active_energy_import", 3.0);
    site.configure(bridge("ttyUSB0", "house"));
    site.start();
    REQUIRE(site.command("main", "relay_1", R"({"value": "ON", "for": "10m"})")["ok"] == true);
    site.broker.stop();
    site.run_for(2min);
    site.stop();
    site.broker.start();

    site.configure(bridge("ttyUSB1", "garage"));
    site.start();
    site.run_for(20min);
    CHECK(site.wire("second").writes().empty());
    CHECK(site.messages("main/backlog/energy").empty());
    CHECK(site.state("main", "totals")["active_energy_import_continuous"] == 3);
    CHECK(site.log_lines("bridge-2").size() == 1);
    CHECK(site.command("main", "relay_2", on_for_an_hour)["ok"] == true);
    site.stop();

    site.configure(bridge("ttyUSB0", "house"));
    site.start();
    site.run_for(1min);
    CHECK(site.meter_value("first", "relay_1") == "false");
    CHECK(site.messages("main/backlog/energy").size() >= 4);
}

TEST_CASE("readings in a store that is lost are counted as dropped") {
    SimulatedSite site(one_meter("pm40", "poll: {all: off, live: 5s}"));
    site.start();
    site.run_for(1500ms);  // so that what follows falls between two polls
    site.broker.stop();
    site.run_for(30s);
    std::filesystem::remove_all(site.disk.folder());
    site.run_for(5s);
    site.broker.start();
    site.run_for(20s);
    const auto health = Json::parse(site.retained("bridge/health"));
    CHECK(health["dropped_messages"] == 0);
    CHECK(health["backlog"]["dropped"] == 6);
}

TEST_CASE("a closed store is unlocked, even if a child process has inherited its descriptors") {
    const fake::SimulatedDisk disk;
    auto store = store::open_sqlite_store(disk.folder());
    CHECK(store::is_in_use(disk.folder()));
    const pid_t child = fork();
    if (child == 0) {
        pause();
        _exit(0);
    }
    REQUIRE(child > 0);
    store.reset();
    CHECK_FALSE(store::is_in_use(disk.folder()));
    kill(child, SIGKILL);
    waitpid(child, nullptr, 0);
}

}  // namespace meterbridge::store_test
