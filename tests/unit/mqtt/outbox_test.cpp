#include "bridge/mqtt/outbox.h"

#include "bridge/mqtt/reading_publisher.h"
#include "tests/unit/support/fake_bus.h"
#include "tests/unit/support/virtual_device.h"

namespace meterbridge::outbox_test {

namespace {

/// An outbox whose broker acknowledges only when the test says so.
struct Fixture {
    explicit Fixture(size_t window) {
        values.set_config(*config);
        outbox.connected({window}, true);
    }

    void add_reading(double level) {
        const Reading reading{device, 0, {}, {level}};
        values.update(reading);
        publisher.add(reading);
        outbox.send_queued();
    }

    /// Sends what is queued. A QoS 0 message is complete as soon as it is written, without a word from the broker.
    void send() {
        for (outbox.send_queued(); !written.empty(); outbox.send_queued()) {
            for (const auto id : std::exchange(written, {})) outbox.acknowledged({id}, clock.now());
        }
    }

    void acknowledge_all() {
        while (!in_flight.empty()) {
            for (const auto id : std::exchange(in_flight, {})) outbox.acknowledged({id}, clock.now());
            send();
        }
    }

    config::DevicePtr device =
        mapping_support::unlocked_device(mapping_support::valid_mapping("groups: {live: [{at: 0, name: level}]}"));
    config::ConfigPtr config = virtual_device::config_with(device);
    ValueStore values;
    fake::ManualClock clock;
    Strings sent;
    Strings stored;
    std::vector<uint64_t> in_flight;  ///< QoS 1
    std::vector<uint64_t> written;    ///< QoS 0
    mqtt::ReadingPublisher publisher{config, values, clock,
                                     [this](const Reading& reading, mqtt::ReadingMessages messages) {
                                         outbox.add_reading(reading, std::move(messages));
                                     }};
    mqtt::Outbox outbox{
        "site",
        1,
        clock,
        {.publish =
             [this](const mqtt::OutgoingMessage& message, uint64_t id) {
                 sent.push_back(message.payload);
                 (message.qos > 0 ? in_flight : written).push_back(id);
             },
         .repeat = [this](const std::string& name, size_t group) { return publisher.repeat(name, group); },
         .add_to_backlog = [this](const store::StoredMessage& message, WallTime,
                                  Instant) { stored.push_back(message.payload); }}};
};

std::string state(int level) { return fmt::format(R"({{"time":"1970-01-01T00:00:00.000Z","level":{}}})", level); }

}  // namespace

TEST_CASE("a broker that resumes gets the newest state once, whether or not that state has gone to the backlog") {
    Fixture test(1);
    for (int level = 1; level <= 3; ++level) {
        test.clock.time += 1s;
        test.add_reading(level);
    }
    const bool moves_all = GENERATE(false, true);
    if (moves_all) test.clock.time += 600ms;
    test.outbox.move_overdue_to_backlog();
    test.acknowledge_all();
    CHECK(test.sent == Strings{state(1), state(3)});
    CHECK(test.stored == (moves_all ? Strings{state(1), state(2), state(3)} : Strings{state(1), state(2)}));
}

TEST_CASE("only messages marked for resending are sent again on the next connection") {
    Fixture test(8);
    test.outbox.add_urgent({"site/stranger/result", "response"});
    test.outbox.add_urgent({"site/main/result", "result"}, true);
    test.outbox.send_queued();
    test.outbox.disconnected();
    test.outbox.connected({8}, true);
    test.outbox.send_queued();
    CHECK(test.sent == Strings{"response", "result", "result"});
}

TEST_CASE("bulk messages with QoS 1 take half of the window, so a result does not queue behind them") {
    Fixture test(20);
    for (int i = 0; i < 1000; ++i) test.outbox.add_bulk({"meta", "{}", true, 1});
    test.send();
    CHECK(test.sent.size() == 10);
    test.outbox.add_urgent({"site/main/result", "result"});
    test.send();
    CHECK(test.sent.back() == "result");
}

TEST_CASE("only 120 discovery messages are sent unconfirmed, so a result does not queue behind the rest") {
    Fixture test(20);
    const auto announce = [&] {
        for (int i = 0; i < 1000; ++i) test.outbox.add_bulk({"config", "{}", true, 0});
        test.send();
    };
    announce();
    CHECK(test.sent.size() == 120);
    SECTION("on this connection") {
        test.outbox.add_urgent({"site/main/result", "result"});
        test.outbox.send_queued();
        CHECK(test.sent.back() == "result");
        test.acknowledge_all();
        CHECK(test.sent.size() == 1001);
        CHECK(test.outbox.is_idle());
    }
    SECTION("and the next connection starts with an empty window") {
        test.outbox.disconnected();
        test.outbox.connected({20}, true);
        announce();
        CHECK(test.sent.size() == 240);
    }
}

}  // namespace meterbridge::outbox_test
