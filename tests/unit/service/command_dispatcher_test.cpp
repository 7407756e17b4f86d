#include "bridge/service/command_dispatcher.h"

#include "tests/unit/support/fake_bus.h"

namespace meterbridge::command_dispatcher_test {
namespace {

/// A desk whose bus and disk answer only when the test says so.
struct Office {
    explicit Office(const std::vector<PendingSwitchBack>& inherited = {})
        : dispatcher(config(), inherited, clock, hooks()) {}

    static config::ConfigPtr config() {
        config::ResolvedConfig config;
        config.devices["main"] = mapping_support::unlocked_device(mapping_support::built_in_register_map("pm40"));
        return std::make_shared<const config::ResolvedConfig>(config);
    }

    service::CommandDispatcher::Hooks hooks() {
        return {[this](Command command) { on_bus.push_back(std::move(command)); },
                [this](const store::PointKey&, const std::optional<PendingSwitchBack>& switch_back,
                       std::function<void(bool)> done) {
                    on_disk = switch_back;
                    if (done) disk_answers = std::move(done);
                },
                [this](const Event&) { ++events; }};
    }

    void send(const std::string& payload, Duration age = 0s) {
        dispatcher.submit({"main", "relay_1", payload, clock.time - age + command_lifetime},
                          [this](const CommandResult& result) { results.push_back(result); });
    }

    /// Ends the oldest command on the bus, and returns what it wanted.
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
        dispatcher.tick();
    }

    void switch_on_for_a_minute() {
        send(R"({"value": "on", "for": "1m"})");
        REQUIRE(on_bus.empty());
        REQUIRE(on_disk);
        disk_answers(true);
        REQUIRE(finish() == "true");
    }

    fake::ManualClock clock;
    service::CommandDispatcher dispatcher;
    std::deque<Command> on_bus;
    std::optional<PendingSwitchBack> on_disk;
    std::function<void(bool)> disk_answers;
    std::vector<CommandResult> results;
    int events = 0;
};

}  // namespace

TEST_CASE("the time that a command took to reach the desk counts against its five seconds") {
    Office office;
    office.send("on", 5s);
    CHECK(office.on_bus.empty());
    REQUIRE(office.results.size() == 1);
    CHECK(office.results[0].failure.value_or(CommandFailure()).error == CommandError::busy);
    office.send("on", 4s);
    REQUIRE(office.on_bus.size() == 1);
    CHECK(office.on_bus[0].expires == office.clock.time + 1s);
}

TEST_CASE("a switch-back is stored before the relay moves, and retried until it is confirmed") {
    Office office;
    office.switch_on_for_a_minute();
    office.wait(59s);
    CHECK(office.on_bus.empty());
    office.wait(1s);
    CHECK(office.finish(CommandError::no_reply) == "false");
    CHECK(office.on_disk);
    office.wait(1s);
    CHECK(office.finish() == "false");
    CHECK_FALSE(office.on_disk);
    CHECK(office.results.size() == 1);
    CHECK(office.events == 1);
}

TEST_CASE("a relay is held from its write, however long the read-back took") {
    Office office;
    office.send(R"({"value": "on", "for": "5s"})");
    office.disk_answers(true);
    office.finish({}, true, 2s);
    office.wait(2999ms);
    CHECK(office.on_bus.empty());
    office.wait(1ms);
    CHECK(office.finish() == "false");
}

TEST_CASE("a later command cancels a switch-back, on the disk first, unless it fails") {
    Office office;
    office.switch_on_for_a_minute();
    office.send("on");
    CHECK(office.on_bus.empty());
    CHECK_FALSE(office.on_disk);
    office.disk_answers(true);
    const bool fails = GENERATE(false, true);
    office.finish(fails ? std::optional(CommandError::no_reply) : std::nullopt, !fails);
    office.wait(1h);
    CHECK(office.on_disk.has_value() == fails);
    CHECK(office.on_bus.size() == (fails ? 1 : 0));
}

TEST_CASE("a failed command the other way leaves a switch-back as it was") {
    Office office;
    office.switch_on_for_a_minute();
    office.send(R"({"value": "off", "for": "1h"})");
    office.disk_answers(true);
    office.finish(CommandError::no_reply);
    CHECK_FALSE(office.on_disk.value().value);
    office.wait(1min);
    CHECK(office.finish() == "false");
}

TEST_CASE("a command that comes while the bridge stops is refused, and leaves no duty") {
    Office office;
    office.dispatcher.shut_down();
    office.send(R"({"value": "on", "for": "1m"})");
    CHECK(office.results.at(0).failure.value().error == CommandError::busy);
    CHECK_FALSE(office.on_disk);
}

TEST_CASE("a relay is not switched for a time if that cannot be stored, and the next command keeps its place") {
    Office office;
    office.send(R"({"value": "on", "for": "1m"})");
    office.send("off");
    CHECK(office.on_bus.empty());
    SECTION("the disk fails") { office.disk_answers(false); }
    SECTION("the disk hangs") { office.wait(5s); }
    CHECK(office.results.at(0).failure.value().error == CommandError::busy);
    CHECK(office.finish() == "false");
    CHECK_FALSE(office.on_disk);
}

TEST_CASE("a switch-back from a store that opens late is carried out, unless the relay has been commanded since") {
    Office before;
    before.switch_on_for_a_minute();
    Office office;
    const bool commanded = GENERATE(false, true);
    if (commanded) {
        office.send("on");
        office.finish();
    }
    office.on_disk = before.on_disk;
    office.dispatcher.inherit({before.on_disk.value_or(PendingSwitchBack())});
    office.wait(1min);
    CHECK(office.on_disk.has_value() == !commanded);
    CHECK(office.on_bus.size() == (commanded ? 0 : 1));
}

TEST_CASE("an inherited switch-back waits no longer than it was for, and spares another meter") {
    const bool same_meter = GENERATE(true, false);
    const auto far_ahead = fake::ManualClock().wall() + 30 * 24h;
    Office office({{"main", "relay_1", same_meter ? "pm40@1" : "pm40@2", false, far_ahead, 1min}});
    office.wait(1min);
    CHECK(office.on_bus.size() == (same_meter ? 1 : 0));
}

}  // namespace meterbridge::command_dispatcher_test
