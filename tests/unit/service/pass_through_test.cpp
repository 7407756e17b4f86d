// What a pass-through lets through, and how a client's write becomes commands. The PM40's registers are from its
// manual.

#include "bridge/service/pass_throughs.h"
#include "tests/unit/support/simulated_site.h"

namespace meterbridge::pass_through_test {

namespace {

using modbus::Request;
using modbus::Words;
using model::Access;

constexpr uint16_t relay_closed = 0x5555;
constexpr uint16_t relay_open = 0xAAAA;
constexpr const char* all_levels = "allow: [control, settings, maintenance, calibration]";

/// The main loop's parts between a server and the simulated meters of a SimulatedSite, whose own bridge stays off. A
/// whole service would open a real socket.
struct Rig {
    explicit Rig(const std::string& buses, const std::set<Access>& allow = {}, Duration max_age = 0s)
        : site(buses), config(with_server(buses, max_age)) {
        dependencies.clock = site.simulation;
        dependencies.make_worker = [this](const WorkerOptions& options) {
            return site.simulation->make_worker(options);
        };
        dependencies.make_line = [this](const config::Bus& bus, const Flag& /*stop*/) {
            return fake::connect_to_wire(site.wire(bus.devices.front()->name()), bus.silence(), *site.simulation);
        };
        timers.set_config(config);
        for (const auto& bus : config->buses) running.start(bus, {});
        pass_throughs.connect(*config);
        server = pass_throughs.make({"panel", allow, max_age});
        main_loop->start([this] { return std::min(pass_throughs.step(), dispatcher.step()); });
        site.run_for(5s);
    }
    Rig(const Rig&) = delete;
    ~Rig() { site.simulation->kill_workers(); }

    config::ConfigPtr with_server(const std::string& buses, Duration max_age) const {
        return site.parse_config(fmt::format("{}\nserve: [{{listen: \"127.0.0.1:5020\", bus: panel, max_age: {}}}]",
                                             buses, format_duration(max_age)));
    }

    std::shared_ptr<std::optional<serve::Answer>> send(const Request& request) {
        auto answer = std::make_shared<std::optional<serve::Answer>>();
        server->handle({++connections, "192.0.2.1", request, site.now(), has_left}, [answer](serve::Answer given) {
            CHECK_FALSE(answer->has_value());
            *answer = std::move(given);
        });
        return answer;
    }

    serve::Answer ask(const Request& request) {
        const auto answer = send(request);
        site.run_until([&] { return answer->has_value(); }, 8s);
        return answer->value();
    }

    /// Returns the exception, or 0.
    int write(int address, const Words& words, uint8_t unit = 1) {
        return ask({unit, 16, address, static_cast<int>(words.size()), words}).exception;
    }
    int read(uint8_t function, int address, int count, uint8_t unit = 1) {
        return ask({unit, function, address, count}).exception;
    }

    /// The address and the words of each write on the wire.
    std::vector<std::pair<int, Words>> written() {
        std::vector<std::pair<int, Words>> found;
        for (const auto& sent : site.wire().writes()) found.emplace_back(sent.request.address, sent.request.words);
        return found;
    }

    /// Sends a command as MQTT does.
    void command(const std::string& point, const std::string& payload) {
        main_loop->post([=, this] {
            dispatcher.submit({"main", point, payload, site.now() + 5s}, [](const CommandResult&) {});
        });
    }

    /// From now on the meter does not hear the requests that `is_lost` picks. All requests go into `on_wire`.
    void lose(const std::function<bool(const Request&)>& is_lost) {
        site.wire().responder = [this, is_lost](const Request& request, Instant start) {
            on_wire.push_back(request);
            if (is_lost(request)) return std::vector<sim::Burst>();
            return site.wire().bus.exchange(modbus::with_crc(modbus::request_body(request)), start).bursts;
        };
    }

    void on_event(const BusEvent& event) {
        if (const auto* result = std::get_if<CommandResult>(&event)) dispatcher.finish(*result);
        if (std::holds_alternative<CounterWrite>(event)) ++counter_writes;
    }

    fake::SimulatedSite site;
    config::ConfigPtr config;
    service::Dependencies dependencies;
    std::unique_ptr<Worker> main_loop = site.simulation->make_worker({.name = "main loop"});
    WallClock wall_clock{*site.simulation};
    service::SwitchBackTimers timers{wall_clock, [this](const PointKey&, const SwitchBacks&, const auto& done) {
                                         if (done) main_loop->post([done] { done(true); });
                                     }};
    service::CommandDispatcher dispatcher{
        config,
        *site.simulation,
        timers,
        {.send_to_bus = [this](const Command& command) { running.find(command.device->bus)->submit(command); },
         .on_event = [](const Event&) {}}};
    service::RunningBuses running{
        dependencies, [this](const BusEvent& event) { main_loop->post([this, event] { on_event(event); }); }};
    std::vector<CommandResult> results;
    service::PassThroughs pass_throughs{*main_loop, site.simulation, running, dispatcher,
                                        [this](const CommandResult& result) { results.push_back(result); }};
    std::shared_ptr<serve::PassThrough> server;
    std::shared_ptr<std::atomic<bool>> has_left = std::make_shared<std::atomic<bool>>(false);
    uint64_t connections = 0;
    int counter_writes = 0;
    std::vector<Request> on_wire;
};

std::string pm40(const std::string& more = all_levels) { return fake::one_meter("pm40", more); }

using Writes = std::vector<std::pair<int, Words>>;

}  // namespace

TEST_CASE("units 0 and 255 read the only meter of a bus, and never write") {
    Rig rig(fake::one_meter("pm40"), {Access::control});
    for (const uint8_t unit : {uint8_t{0}, uint8_t{255}}) {
        CHECK(rig.ask({unit, 3, 0x1050, 1}).words == Words{50000});
        CHECK(rig.write(0x5000, {relay_closed}, unit) == 0x0A);
    }
    CHECK(rig.read(3, 0x1050, 1, 250) == 0x0A);
    CHECK(std::ranges::all_of(rig.site.wire().requests, [](const auto& sent) { return sent.request.unit == 1; }));
    CHECK(rig.written().empty());
}

TEST_CASE("units 0 and 255 mean nothing on a bus with two meters") {
    Rig rig(R"(buses: [{name: panel, port: /dev/ttyUSB0, devices: [{name: main, model: pm40, address: 1},
                                                                  {name: other, model: pm40, address: 2}]}])");
    CHECK(rig.read(3, 0x1050, 1, 0) == 0x0A);
    CHECK(rig.read(3, 0x1050, 1, 255) == 0x0A);
    CHECK(rig.read(3, 0x1050, 1, 2) == 0);
}

TEST_CASE("a password cannot be read in any way") {
    Rig rig(pm40(GENERATE(as<std::string>(), all_levels, "only: [\"voltage_*\"]")), {}, 1min);
    for (const uint8_t function : {uint8_t{3}, uint8_t{4}}) {
        CHECK(rig.read(function, 0x2000, 1) == 0x02);
        CHECK(rig.read(function, 0x2000, 9) == 0x02);
        CHECK(rig.read(function, 0x1FFF, 2, 255) == 0x02);
    }
    CHECK(rig.read(3, 0x2001, 2) == 0);
    CHECK(std::ranges::none_of(rig.site.wire().requests, [](const auto& sent) {
        return sent.request.address <= 0x2000 && sent.request.range().end() > 0x2000;
    }));
    CHECK(rig.site.log_lines("includes a secret").size() == 3);  // further refusals of one kind are not shown
}

TEST_CASE("on Modbus TCP a secret is kept under any unit id, and the log names the cure") {
    Rig rig(R"(buses: [{name: panel, port: "tcp://127.0.0.1:502", devices: [{name: main, model: pm40, address: 1}]}])");
    CHECK(rig.read(3, 0x2000, 1, 2) == 0x02);
    CHECK(rig.site.log_lines("add it to the bus's devices").size() == 1);
}

TEST_CASE("a counter can be read although a password is written to its address") {
    Rig rig(fake::one_meter("ohr-c500"));
    CHECK(rig.read(3, 0x0608, 2) == 0);
}

TEST_CASE("a register that reads differently on its own is not cut from a longer reply") {
    Rig rig(fake::one_meter("em24"), {}, 1min);
    REQUIRE(rig.read(4, 0x0008, 4) == 0);
    CHECK(rig.send({1, 4, 0x000A, 2})->has_value());
    CHECK_FALSE(rig.send({1, 4, 0x000B, 1})->has_value());  // the meter's code, for which the meter is asked
}

TEST_CASE("an answer from memory tells its age") {
    Rig rig(fake::one_meter("pm40", "poll: {all: off}"), {}, 1min);
    REQUIRE(rig.read(3, 0x1050, 1) == 0);
    rig.site.run_for(20s);
    const auto answer = rig.send({1, 3, 0x1050, 1})->value();
    CHECK(to_seconds(answer.data_age.value()) == Approx(20).margin(0.1));
}

TEST_CASE("a client's write needs the level in both allows") {
    SECTION("none by default") {
        Rig rig(pm40());
        CHECK(rig.write(0x5000, {relay_closed}) == 0x01);
        CHECK(rig.site.log_lines("allow under serve").size() == 1);
        CHECK(rig.written().empty());
    }
    SECTION("the server's") {
        Rig rig(pm40(), {Access::control});
        CHECK(rig.write(0x2002, {40}) == 0x01);
        CHECK(rig.site.log_lines("add settings to allow under serve").size() == 1);
        CHECK(rig.written().empty());
    }
    SECTION("the device's") {
        Rig rig(pm40("allow: [control]"), {Access::settings});
        CHECK(rig.write(0x2002, {40}) == 0x01);
        CHECK(rig.site.log_lines("add settings to allow for that device").size() == 1);
        CHECK(rig.written().empty());
    }
}

TEST_CASE("a client switches a relay, which ends its timer") {
    Rig rig(pm40(), {Access::control});
    rig.command("relay_1", R"({"value": "ON", "for": "10s"})");
    rig.site.run_for(2s);
    CHECK(rig.ask({1, 6, 0x5000, 1, {relay_closed}}).exception == 0);
    rig.site.run_for(1min);
    CHECK(rig.site.meter_value("main", "relay_1") == "true");
    REQUIRE(rig.results.size() == 1);
    CHECK(rig.results[0].id.point == "relay_1");
    CHECK(rig.results[0].confirmed);
}

TEST_CASE("a write of several points is checked whole before any of it is sent") {
    Rig rig(pm40(), {Access::settings});
    CHECK(rig.write(0x2001, {10, 10000}) == 0x03);  // a ratio is 1 to 9999
    CHECK(rig.write(0x2000, {1234, 10}) == 0x01);   // the password is for maintenance
    CHECK(rig.write(0x2008, {500, 0}) == 0x02);     // 0x2009 is not in the manual
    CHECK(rig.write(0x2102, {1}) == 0x02);          // half of a 32-bit threshold
    CHECK(rig.write(0x1050, {1}) == 0x02);          // the frequency
    CHECK(rig.write(0x2100, {77}) == 0x03);         // no mode of the relay
    CHECK(rig.write(0x2001, {10}, 9) == 0x0A);
    CHECK(rig.written().empty());

    CHECK(rig.write(0x2001, {10, 40}) == 0);
    CHECK(rig.written() == Writes{{0x2001, {10}}, {0x2002, {40}}});
    CHECK(rig.counter_writes == 2);
}

TEST_CASE("a written value is understood with the scale that the meter has by then") {
    Rig rig(pm40(), {Access::settings});
    rig.site.set_meter_value("main", "ct_ratio", 1.0);
    // In the mode over-current, the threshold is in mA, and at most 6 A. The low word comes first.
    CHECK(rig.write(0x2100, {2, 5, 6001, 0}) == 0x03);
    CHECK(rig.written().empty());
    CHECK(rig.write(0x2100, {2, 5, 4500, 0}) == 0);
    CHECK(rig.site.meter_value("main", "relay_1_threshold") == "4.5");
}

TEST_CASE("of a register with several points, those that change are written") {
    Rig rig(pm40(), {Access::settings, Access::control});
    CHECK(rig.write(0x2005, {0b101}) == 0x03);
    CHECK(rig.write(0x2005, {0b01}) == 0);
    CHECK(rig.write(0x2005, {0b01}) == 0);
    CHECK(rig.written() == Writes{{0x2005, {0b01}}, {0x2005, {0b01}}});
    CHECK(rig.results.at(0).id.point == "relay_2_enabled");

    rig.server = rig.pass_throughs.make({"panel", {Access::control}});
    CHECK(rig.write(0x2005, {0b01}) == 0x01);
}

TEST_CASE("an action is known by its value, and its level in allow stands for the confirmation") {
    Rig rig(fake::one_meter("ohr-c500", all_levels), {Access::maintenance});
    CHECK(rig.write(0x0B00, {0x4000}) == 0x01);  // erases the calibration
    CHECK(rig.write(0x0B00, {0xC007}) == 0x03);  // unlocks the counters, as the first of two steps
    CHECK(rig.write(0x0B00, {0x2000}) == 0);     // resets the counters
    CHECK(rig.written() == Writes{{0x0B00, {0x2000}}});
    CHECK(rig.counter_writes == 1);
}

TEST_CASE("a client writes several coils") {
    Rig rig(fake::one_meter("relay-board"), {Access::control});
    CHECK(rig.ask({1, 15, 0, 3, {1, 0, 1}}).exception == 0);
    CHECK(rig.ask({1, 1, 0, 8}).words == Words{1, 0, 1, 0, 0, 0, 0, 0});
    CHECK(rig.ask({1, 5, 0, 1, {0x5500}}).exception == 0x03);  // the board's own code for "toggle"
}

TEST_CASE("a client's write is never repeated, and succeeds only if the meter shows it") {
    Rig rig(pm40(), {Access::control});
    auto& wire = rig.site.wire();
    int writes = 0;
    const auto answer_writes_with = [&](bool applies, const std::optional<modbus::Bytes>& body) {
        wire.responder = [&, applies, body](const Request& request, Instant start) {
            const auto frame = modbus::with_crc(modbus::request_body(request));
            if (!request.is_write()) return wire.bus.exchange(frame, start).bursts;
            ++writes;
            if (applies) wire.bus.exchange(frame, start);
            return body ? std::vector<sim::Burst>{{start + 30ms, modbus::with_crc(*body)}} : std::vector<sim::Burst>();
        };
    };
    int expected = 0;
    SECTION("it is lost") {
        answer_writes_with(false, std::nullopt);
        expected = 0x0B;
    }
    SECTION("only its acknowledgement is lost") { answer_writes_with(true, std::nullopt); }
    SECTION("the meter is busy") {
        answer_writes_with(false, modbus::Bytes{1, 0x90, 0x06});
        expected = 0x06;
    }
    SECTION("the meter refuses it") {
        answer_writes_with(false, modbus::Bytes{1, 0x90, 0x02});
        expected = 0x02;
    }
    SECTION("the meter acknowledges it, and does nothing") {
        answer_writes_with(false, modbus::Bytes{1, 0x10, 0x50, 0x00, 0x00, 0x01});
        expected = 0x04;
    }
    CHECK(rig.write(0x5000, {relay_closed}) == expected);
    rig.site.run_for(10s);
    CHECK(writes == 1);
}

TEST_CASE("a client's write that the meter misses holds a relay command up for one exchange") {
    // The current ratio, another relay, and the command's own relay.
    const int address = GENERATE(0x2002, 0x5000, 0x5001);
    CAPTURE(address);
    Rig rig(pm40(), {Access::control, Access::settings});
    const Words words{address == 0x2002 ? uint16_t{40} : relay_closed};
    rig.lose([&](const Request& request) { return request.words == words; });
    const auto answer = rig.send({1, 16, address, 1, words});
    rig.site.run_until([&] { return !rig.on_wire.empty() && rig.on_wire.back().is_write(); });
    rig.on_wire.clear();
    rig.command("relay_2", "OFF");
    rig.site.run_for(5s);
    CHECK(rig.on_wire.at(0).words == Words{relay_open});
    CHECK(answer->value().exception == 0x0B);
}

TEST_CASE("clients' writes that the meter misses do not hold up a switch-back") {
    const int address = GENERATE(0x2002, 0x5000);
    CAPTURE(address);
    Rig rig(pm40(), {Access::control, Access::settings});
    rig.command("relay_1", R"({"value": "OFF", "for": "3s"})");
    rig.site.run_for(1s);
    const Words words{address == 0x2002 ? uint16_t{40} : relay_open};
    rig.lose([&](const Request& request) { return request.words == words; });
    // The relay shows "on" if it is read back, so that the client's write is never confirmed.
    if (address == 0x5000) rig.site.set_meter_value("main", "relay_1", true);
    rig.site.run_for(1800ms);
    rig.send({1, 16, address, 1, words});
    rig.send({1, 16, address, 1, words});
    rig.site.run_for(1s);
    CHECK(std::ranges::count(rig.on_wire, Words{relay_closed}, &Request::words) == 1);
}

TEST_CASE("what was read while a write was taking effect is not answered from memory afterwards") {
    Rig rig(pm40("poll: {all: off}"), {Access::control}, 1min);
    rig.lose([](const Request& request) { return request.is_write(); });
    const auto answer = rig.send({1, 6, 0x5000, 1, {relay_closed}});
    rig.site.run_for(700ms);
    const auto old_block = rig.ask({1, 3, 0x2100, 9}).words;
    rig.site.set_meter_value("main", "relay_1", true);
    rig.site.run_until([&] { return answer->has_value(); });
    REQUIRE(answer->value().exception == 0);
    CHECK(rig.ask({1, 3, 0x2100, 9}).words.at(8) != old_block.at(8));
}

TEST_CASE("a write that has not been sent is dropped") {
    Rig rig(pm40(), {Access::control});
    const auto first = rig.send({1, 6, 0x5000, 1, {relay_closed}});
    const auto second = rig.send({1, 6, 0x5001, 1, {relay_closed}});
    rig.site.run_until([&] { return !rig.written().empty(); });
    int expected = 0x06;
    SECTION("when its client leaves") { *rig.has_left = true; }
    SECTION("by a reload") { rig.pass_throughs.cancel_writes(); }
    SECTION("by a stop") {
        rig.pass_throughs.shut_down();
        expected = 0x0A;
        CHECK(rig.read(3, 0x1050, 1) == 0x0A);
    }
    rig.site.run_for(5s);
    CHECK(first->value().exception == 0);
    CHECK(second->value().exception == expected);
    CHECK(rig.written().size() == 1);
}

TEST_CASE("a flood of writes leaves most of the bus to the polls") {
    Rig rig(pm40("poll: {all: off, live: 0s}"), {Access::control});
    const auto live_reads_during = [&](const std::function<void()>& each_step) {
        rig.site.wire().requests.clear();
        for (int step = 0; step < 3000; ++step) {
            each_step();
            rig.site.run_for(10ms);
        }
        return static_cast<double>(std::ranges::count_if(
            rig.site.wire().requests, [](const auto& sent) { return sent.request.address == 0x1100; }));
    };
    const auto undisturbed = live_reads_during([] {});
    std::vector<std::shared_ptr<std::optional<serve::Answer>>> answers(16);
    const auto flooded = live_reads_during([&] {
        for (auto& answer : answers) {
            if (!answer || answer->has_value()) answer = rig.send({1, 6, 0x5000, 1, {relay_open}});
        }
    });
    CHECK(flooded > 0.55 * undisturbed);
    CHECK(rig.written().size() > 30);
}

TEST_CASE("a pass-through outlives a restart of its bus") {
    Rig rig(pm40(), {Access::control});
    rig.running.stop_all_but({}, [](poll::BusThread&) {});
    CHECK(rig.read(3, 0x1050, 1) == 0x0A);
    CHECK(rig.write(0x5000, {relay_closed}) == 0x0A);
    rig.running.start(rig.config->buses.front(), {});
    rig.pass_throughs.connect(*rig.config);
    CHECK(rig.read(3, 0x1050, 1) == 0);
}

}  // namespace meterbridge::pass_through_test
