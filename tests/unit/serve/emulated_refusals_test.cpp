// When an emulated meter gives no value, and what its configuration is checked for.

#include "bridge/computed/computed_devices.h"
#include "tests/unit/serve/emulated_site.h"
#include "tests/unit/support/fake_bus.h"

namespace meterbridge::serve::emulation_test {

namespace {

using mapping_support::mentions;

constexpr int no_reply = modbus::gateway_got_no_reply;

int exception_of(EmulatedSite& site, uint8_t function, int address, int count) {
    const auto answer = site.ask(function, address, count);
    CHECK(answer.words.empty() == (answer.exception != 0));
    return answer.exception;
}

int write_exception(EmulatedSite& site, uint8_t function, int address, const modbus::Words& words) {
    return site.meter.answer({1, function, address, static_cast<int>(words.size()), words}).exception;
}

}  // namespace

TEST_CASE("before the first reading an emulated meter gives its identity, but no power") {
    EmulatedSite site("sdm630", "sdm630");
    CHECK(exception_of(site, 4, 0x34, 2) == no_reply);
    CHECK(exception_of(site, 3, 0xFC02, 1) == 0);
    CHECK_FALSE(site.ask(3, 0xFC02, 1).data_age);
    CHECK(mentions(site.meter.health().problem, "grid.active_power has not been read yet"));
    CHECK_FALSE(site.meter.health().data_age);
}

TEST_CASE("the nulls from an outage bring no advice to leave the point out") {
    EmulatedSite site("sdm630", "sdm630");
    const auto grid = site.config->find_device("grid");
    site.store.update(Availability{grid, false});
    site.store.update(site.reading("live", {}, model::Value()));
    site.store.update(Availability{grid, true});
    CHECK(exception_of(site, 4, 0, 2) == no_reply);
    CHECK(mentions(site.meter.health().problem, "has not been read since grid came back"));

    site.store.update(site.reading("live", {{"voltage_l1", model::Value()}}));
    CHECK(exception_of(site, 4, 0, 2) == no_reply);
    CHECK(mentions(site.meter.health().problem, "except: [voltage_l1]"));
}

TEST_CASE("a power is served up to max_age, a demand until one of its polls is missed, and a counter always") {
    EmulatedSite site("sdm630, poll: {live: 1s, energy: 30s, demand: 30s}", "sdm630, max_age: 3s");
    site.poll({{"active_power", 100.0}});
    site.time += 3s;
    CHECK(site.ask(4, 0x34, 2).data_age == Duration(3s));
    CHECK(site.meter.health().problem.empty());
    site.time += 1ms;
    CHECK(exception_of(site, 4, 0x34, 2) == no_reply);
    CHECK(exception_of(site, 4, 0x35, 1) == no_reply);
    CHECK(exception_of(site, 4, 0x06, 2) == no_reply);
    CHECK(site.meter.health().data_age == Duration(3001ms));
    CHECK(mentions(site.meter.health().problem, "raise max_age"));

    site.time += 50s;
    site.store.update(site.reading("live", {}));
    CHECK(site.ask(4, 0, 80).data_age == Duration(0s));
    CHECK(exception_of(site, 4, 0x54, 2) == 0);
    site.time += 10s;
    site.store.update(site.reading("live", {}));
    CHECK(exception_of(site, 4, 0x34, 2) == 0);
    CHECK(exception_of(site, 4, 0x48, 2) == 0);
    CHECK(exception_of(site, 4, 0x54, 2) == no_reply);
}

TEST_CASE("a value that was overheard long ago is too old, even in a new reading") {
    EmulatedSite site("sdm230", "sdm230");
    auto reading = site.reading("live", {});
    reading.value_times.assign(reading.values.size(), site.time);
    reading.value_times.front() -= 6s;
    site.store.update(reading);
    CHECK(exception_of(site, 4, 0, 2) == no_reply);
    CHECK(exception_of(site, 4, 0x0C, 2) == 0);
}

TEST_CASE("the values of a poll that was held up count from its start") {
    fake::PolledBus polled(fake::bus_of("groups: {live: [{at: 10, name: active_power, unit: W}, {at: 500, name: b}]}"));
    polled.line.tamper = [](const modbus::Request& request, modbus::Reply& reply) {
        if (request.address == 500) reply.delay = 2s;
    };
    polled.run(4s);
    const auto reading = polled.all<Reading>().at(0);
    CHECK(reading.taken_at - reading.time_of(0) >= 2s);
}

TEST_CASE("an unknown value fails only the requests that cover it, and health names it while they fail") {
    EmulatedSite site("sdm630", "sdm630");
    site.poll({{"active_energy_export", {}}});
    CHECK(exception_of(site, 4, 0x48, 2) == 0);
    CHECK(site.meter.health().problem.empty());
    CHECK(exception_of(site, 4, 0x48, 4) == no_reply);
    CHECK(mentions(site.meter.health().problem, "except: [active_energy_export]"));
    site.poll({});
    CHECK(site.meter.health().problem.empty());
}

TEST_CASE("an emulated meter gives no values while its source is offline, or is changed by a reload") {
    EmulatedSite site("sdm630", "sdm630");
    site.poll({{"active_power", 100.0}});
    SECTION("offline") {
        site.store.update(Availability{site.config->find_device("grid"), false, "no reply"});
        CHECK(exception_of(site, 4, 0x34, 2) == no_reply);
        CHECK(site.meter.health().problem == "grid is offline: no reply");
    }
    SECTION("changed") {
        EmulatedSite other("pm40", "sdm630");
        site.store.set_config(*other.config);
        site.store.update(other.reading("live", {}));
        CHECK(exception_of(site, 4, 0x34, 2) == no_reply);
    }
    SECTION("only retitled") {
        site.store.set_config(*EmulatedSite("sdm630, title: Grid", "sdm630").config);
        CHECK(site.float_at(4, 0x34) == 100);
    }
}

TEST_CASE("a sum is as old as its oldest member, also inside another sum") {
    EmulatedSite site(site_with("model: sdm630, poll: {live: 4s}", "from: all, emulate: sdm230, max_age: 3s",
                                "computed: [{name: house, sum: [grid, solar]}, {name: all, sum: [house]}]"));
    computed::ComputedDevices sums(site.store, site,
                                   {[&](Reading reading) { site.store.update(std::move(reading)); },
                                    [&](const Availability& availability) { site.store.update(availability); }});
    sums.set_config(*site.config);
    site.poll({{"active_power", 100.0}});
    for (int second = 1; second <= 4; ++second) {
        site.time += 1s;
        site.poll({{"active_power", 20.0}}, 0.0, "solar");
        sums.step();
        CHECK(site.meter.health().data_age == Duration(second * 1s));
        if (second <= 3) CHECK(site.float_at(4, 0x0C) == 120);
    }
    CHECK(exception_of(site, 4, 0x0C, 2) == no_reply);
}

TEST_CASE("an emulated counter is the continuous value, or else the last believed one") {
    EmulatedSite site("sdm230", "sdm230");
    site.poll({{"active_energy_import", 3.0}, {"active_energy_import_continuous", 5003.0}});
    CHECK(site.float_at(4, 0x48) == 5003);
    auto totals = site.reading("totals", {}, {});
    site.store.update(totals);
    CHECK(exception_of(site, 4, 0x48, 2) == no_reply);
    totals.believed_values = site.reading("totals", {{"active_energy_import", 3.0}}).values;
    site.store.update(totals);
    CHECK(site.float_at(4, 0x48) == 3);
}

TEST_CASE("a value that does not fit is an exception, and only a counter wraps") {
    SECTION("a PZEM has no sign, and counts up to 10,000 kWh") {
        EmulatedSite site("sdm230", "pzem-016");
        site.poll({{"active_power", 100.0}, {"active_energy_import", 10'000.0629}});
        CHECK(site.words(4, 3, 4) == modbus::Words{1000, 0, 62, 0});
        site.poll({{"active_power", -100.0}});
        CHECK(exception_of(site, 4, 0, 10) == modbus::server_failure);
        CHECK(mentions(site.meter.health().problem, "active_power is -100 W, which does not fit"));
    }
    SECTION("an unsigned counter wraps at the end of its type") {
        EmulatedSite site("sdm230", "ohr-c500, options: {energy_unit: kWh}");
        site.poll({{"active_energy_import", 42'949'672.96 + 0.05}});
        CHECK(site.words(3, 0x600, 2) == modbus::Words{0, 5});
    }
    SECTION("a number must not look like the model's marker for an overflow") {
        EmulatedSite site("sdm230", GENERATE("em24", "em340"));
        site.poll({{"active_power", 214'748'364.7}});
        CHECK(exception_of(site, 4, 0x28, 2) == modbus::server_failure);
    }
}

TEST_CASE("gaps answer with 0, but a client that expects another model gets an exception") {
    EmulatedSite site("sdm630", "dtsu666");
    site.poll({}, 1.0);
    CHECK(site.words(3, 0x2022, 4) == modbus::Words(4));
    CHECK(exception_of(site, 3, 0x2000, 125) == 0);
    CHECK(exception_of(site, 3, 2102, 80) == modbus::illegal_address);
    CHECK(exception_of(site, 4, 0x2012, 2) == modbus::illegal_function);
    CHECK(exception_of(site, 1, 0, 1) == modbus::illegal_function);

    EmulatedSite eastron("sdm630", "sdm630");
    eastron.poll({});
    CHECK(exception_of(eastron, 3, 0x34, 2) == modbus::illegal_address);
}

TEST_CASE("a write to an emulated meter is acknowledged only if it changes nothing") {
    EmulatedSite site("sdm630", "em24");
    site.poll({});
    CHECK(write_exception(site, 6, 0x1101, {7}) == 0);
    CHECK(write_exception(site, 6, 0x1101, {0}) == modbus::illegal_value);
    CHECK(site.words(3, 0x1101, 1) == modbus::Words{7});
    CHECK(write_exception(site, 6, 0x3002, {1}) == modbus::illegal_address);  // a reset
    CHECK(write_exception(site, 6, 0x1104, {0}) == modbus::illegal_address);  // a gap
    CHECK(write_exception(site, 6, 0x28, {0}) == modbus::illegal_address);    // a power
    CHECK(write_exception(site, 16, 0x1101, {7}) == modbus::illegal_function);
}

TEST_CASE("an emulated meter that could never give a power is an error") {
    const auto [device, item, advice] = GENERATE(table<std::string, std::string, std::string>({
        {"model: relay-board", "sdm630", "grid has no active_power"},
        {"model: sdm630, poll: {live: off}", "sdm630", "see that poll, only, except"},
        {"model: sdm630, except: ['active_power*']", "sdm630", "grid has no active_power"},
        {"model: sdm630", "sdm630, serial_number: AB1", "a whole number up to 4294967295"},
        {"model: sdm630", "sdm630, serial_number: '4294967296'", "a whole number up to 4294967295"},
    }));
    config_support::check_error(site_with(device, "from: grid, emulate: " + item), "5:", advice);
}

TEST_CASE("an emulated meter that would mislead its client gets a warning") {
    const auto warnings = [](const std::string& device, const std::string& item, const std::string& more = "") {
        return config_support::warnings_of(site_with("model: sdm630, " + device, item, more));
    };
    const std::string fast = "poll: {live: 1s}";
    CHECK(warnings(fast, "from: grid, emulate: sdm630").empty());
    CHECK(mentions(warnings("poll: {all: 5s}", "from: grid, emulate: sdm630"), "give grid \"poll: {live: 1s}\""));
    CHECK(mentions(
        warnings("poll: {live: 9s}", "from: house, emulate: sdm630", "computed: [{name: house, sum: [solar, grid]}]"),
        "grid is read only every 9s"));
    CHECK(mentions(warnings(fast + ", only: [active_power, active_power_l2]", "from: grid, emulate: sdm630"),
                   "no power for each phase"));
    CHECK(mentions(warnings(fast, "from: grid, emulate: relay-board"), "its clients get no power"));
    CHECK(mentions(warnings(fast, "from: grid, emulate: pzem-016, serial_number: '1'"), "has no effect"));
}

TEST_CASE("none takes nan for a float, and holding_is_input makes the two tables overlap") {
    const auto register_map =
        mapping_support::valid_mapping("groups: {live: [{at: 0, name: a, type: f32, none: nan}]}");
    CHECK(register_map->points[0].field.none == std::vector<uint64_t>{0x7FC0'0000});
    yaml::Problems problems;
    CHECK_FALSE(mapping_support::compile_mapping(
        "holding_is_input: true\ngroups: {live: [{at: 0, name: a}, {at: 0, name: b, table: input}]}", problems));
    CHECK(mentions(joined(problems.errors()), "overlay: true"));
}

}  // namespace meterbridge::serve::emulation_test
