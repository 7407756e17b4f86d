#include "bridge/service/command_dispatcher.h"

#include "tests/unit/support/fake_bus.h"

namespace meterbridge::command_dispatcher_test {
namespace {

/// A dispatcher whose bus and disk answer only when the test says so.
struct Fixture {
    Fixture() { timers.set_config(config()); }

    void restore(const SwitchBacks& stored) { timers.restore({{{"main", "relay_1"}, stored}}); }

    void disk_answers(bool stored) {
        for (const auto& done : std::exchange(waiting_for_disk, {})) done(stored);
    }

    static config::ConfigPtr config() {
        config::ResolvedConfig config;
        config.devices["main"] = mapping_support::unlocked_device(mapping_support::built_in_register_map("pm40"));
        return std::make_shared<const config::ResolvedConfig>(config);
    }

    void send(const std::string& payload, Duration age = 0s) {
        dispatcher.submit({"main", "relay_1", payload, clock.time - age + command_lifetime},
                          [this](const CommandResult& result) { results.push_back(result); });
    }

    /// Ends the oldest command on the bus, and returns the value that it was to write.
    std::string finish(std::optional<CommandError> error = {}, bool sent = true, Duration since_write = 0s) {
        REQUIRE_FALSE(on_bus.empty());
        const auto command = on_bus.front();
        on_bus.pop_front();
        dispatcher.finish({command.id,
                           error ? std::optional(CommandFailure{*error, ""}) : std::nullopt,
                           {},
                           {},
                           !error,
                           sent,
                           clock.time - since_write});
        return model::to_text(command.arguments[0]);
    }

    void wait(Duration time) {
        clock.time += time;
        dispatcher.step();
    }

    void switch_on_for_a_minute() {
        send(R"({"value": "on", "for": "1m"})");
        REQUIRE(on_bus.empty());
        REQUIRE(on_disk.size() == 1);
        disk_answers(true);
        REQUIRE(finish() == "true");
    }

    fake::ManualClock clock;
    WallClock wall_clock{clock};
    service::SwitchBackTimers timers{wall_clock,
                                     [this](const PointKey&, SwitchBacks stored, service::SwitchBackTimers::Done done) {
                                         on_disk = std::move(stored);
                                         waiting_for_disk.push_back(std::move(done));
                                     }};
    service::CommandDispatcher dispatcher{
        config(),
        clock,
        timers,
        {.send_to_bus = [this](Command command) { on_bus.push_back(std::move(command)); },
         .on_event = [this](const Event&) { ++events; }}};
    std::deque<Command> on_bus;
    SwitchBacks on_disk;
    std::vector<service::SwitchBackTimers::Done> waiting_for_disk;
    std::vector<CommandResult> results;
    int events = 0;
};

}  // namespace

TEST_CASE("the time that a command took to reach the dispatcher counts against its five seconds") {
    Fixture test;
    test.send("on", 5s);
    CHECK(test.on_bus.empty());
    REQUIRE(test.results.size() == 1);
    CHECK(test.results[0].failure.value_or(CommandFailure()).error == CommandError::busy);
    test.send("on", 4s);
    REQUIRE(test.on_bus.size() == 1);
    CHECK(test.on_bus[0].expires == test.clock.time + 1s);
}

TEST_CASE("a switch-back is stored before the relay moves, and retried until it is confirmed") {
    Fixture test;
    test.switch_on_for_a_minute();
    test.wait(59s);
    CHECK(test.on_bus.empty());
    test.wait(1s);
    CHECK(test.finish(CommandError::no_reply) == "false");
    CHECK(test.on_disk.size() == 1);
    test.wait(1s);
    CHECK(test.finish() == "false");
    CHECK(test.on_disk.empty());
    CHECK(test.results.size() == 1);
    CHECK(test.events == 1);
}

TEST_CASE("a relay's time counts from its write, however long the read-back took") {
    Fixture test;
    test.send(R"({"value": "on", "for": "5s"})");
    test.disk_answers(true);
    test.finish({}, true, 2s);
    test.wait(2999ms);
    CHECK(test.on_bus.empty());
    test.wait(1ms);
    CHECK(test.finish() == "false");
}

TEST_CASE("a later command cancels a switch-back only once it has succeeded") {
    Fixture test;
    test.switch_on_for_a_minute();
    test.send("on");
    CHECK(test.on_bus.empty());
    test.disk_answers(true);
    CHECK(test.on_disk.size() == 1);
    const bool fails = GENERATE(false, true);
    test.finish(fails ? std::optional(CommandError::no_reply) : std::nullopt, !fails);
    test.wait(1h);
    CHECK(test.on_disk.size() == (fails ? 1 : 0));
    CHECK(test.on_bus.size() == (fails ? 1 : 0));
}

TEST_CASE("a command that cancels or extends a timer reports ok only once that is on the disk") {
    Fixture test;
    test.switch_on_for_a_minute();
    test.send(GENERATE("on", R"({"value": "on", "for": "1h"})"));
    test.disk_answers(true);
    test.finish();
    CHECK(test.results.size() == 1);
    SECTION("the disk works") {
        test.disk_answers(true);
        CHECK_FALSE(test.results.at(1).failure);
    }
    SECTION("the disk fails") {
        test.disk_answers(false);
        CHECK(test.results.at(1).failure.value().error == CommandError::not_confirmed);
    }
    SECTION("the disk hangs") {
        test.wait(5s);
        test.disk_answers(true);
        CHECK(test.results.at(1).failure.value().error == CommandError::not_confirmed);
    }
    CHECK(test.results.size() == 2);
}

TEST_CASE("a command that comes while the bridge stops is refused, and leaves no timer") {
    Fixture test;
    test.dispatcher.shut_down();
    test.send(R"({"value": "on", "for": "1m"})");
    CHECK(test.results.at(0).failure.value().error == CommandError::busy);
    CHECK(test.on_disk.empty());
}

TEST_CASE("a relay is not switched for a time if that cannot be stored, and the next command keeps its place") {
    Fixture test;
    test.send(R"({"value": "on", "for": "1m"})");
    test.send("off");
    CHECK(test.on_bus.empty());
    SECTION("the disk fails") { test.disk_answers(false); }
    SECTION("the disk hangs") { test.wait(5s); }
    CHECK(test.results.at(0).failure.value().error == CommandError::busy);
    CHECK(test.finish() == "false");
    CHECK(test.on_disk.empty());
}

TEST_CASE("a switch-back from a store that opens late is carried out, unless the relay has been commanded since") {
    Fixture before;
    before.switch_on_for_a_minute();
    Fixture test;
    const bool commanded = GENERATE(false, true);
    if (commanded) {
        test.send("on");
        test.finish();
    }
    test.on_disk = before.on_disk;
    test.restore(before.on_disk);
    test.wait(1min);
    CHECK(test.on_disk.empty() == commanded);
    CHECK(test.on_bus.size() == (commanded ? 0 : 1));
}

TEST_CASE("a stored switch-back waits no longer than its duration, and is not applied to another meter") {
    const bool same_meter = GENERATE(true, false);
    const auto far_ahead = fake::ManualClock().wall() + 30 * 24h;
    Fixture test;
    test.restore({{"main", "relay_1", same_meter ? "pm40@1" : "pm40@2", "", false, {far_ahead}, 1min}});
    test.wait(1min);
    CHECK(test.on_bus.size() == (same_meter ? 1 : 0));
}

}  // namespace meterbridge::command_dispatcher_test
