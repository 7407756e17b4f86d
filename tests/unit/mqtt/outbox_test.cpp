#include "bridge/mqtt/outbox.h"

#include "tests/unit/support/mapping_support.h"

namespace meterbridge::outbox_test {

namespace {

/// An outbox whose broker acknowledges only when the test says so.
struct Fixture {
    explicit Fixture(size_t window) {
        config::ResolvedConfig config;
        config.devices["main"] = device;
        values.set_config(config);
        outbox.connected(window);
    }

    void add_reading(double level, Instant at) {
        const Reading reading{device, 0, {}, {level}};
        values.update(reading);
        outbox.add_reading(reading, at);
        outbox.send_queued();
    }

    /// Sends what is queued. A QoS 0 message is complete as soon as it is written, without a word from the broker.
    void send() {
        for (outbox.send_queued(); !written.empty(); outbox.send_queued()) {
            for (const auto id : std::exchange(written, {})) outbox.acknowledged(id);
        }
    }

    void acknowledge_all() {
        while (!in_flight.empty()) {
            for (const auto id : std::exchange(in_flight, {})) outbox.acknowledged(id);
            send();
        }
    }

    config::DevicePtr device =
        mapping_support::unlocked_device(mapping_support::valid_mapping("groups: {live: [{at: 0, name: level}]}"));
    ValueStore values;
    Strings sent;
    Strings stored;
    std::vector<uint64_t> in_flight;  ///< QoS 1
    std::vector<uint64_t> written;    ///< QoS 0
    mqtt::Outbox outbox{
        "site",
        1,
        values,
        {.publish =
             [this](const mqtt::OutgoingMessage& message, uint64_t id) {
                 sent.push_back(message.payload);
                 (message.qos > 0 ? in_flight : written).push_back(id);
             },
         .add_to_backlog = [this](const store::StoredMessage& message) { stored.push_back(message.payload); }}};
};

std::string state(int level) { return fmt::format(R"({{"time":"1970-01-01T00:00:00.000Z","level":{}}})", level); }

}  // namespace

TEST_CASE("a broker that resumes gets the newest state once, whether or not that state has gone to the backlog") {
    Fixture test(1);
    const Instant start;
    for (int level = 1; level <= 3; ++level) test.add_reading(level, start + level * 1s);
    const bool moves_all = GENERATE(false, true);
    test.outbox.move_to_backlog(start + (moves_all ? 3s : 2s));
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
    test.outbox.connected(8);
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
        test.outbox.connected(20);
        announce();
        CHECK(test.sent.size() == 240);
    }
}

}  // namespace meterbridge::outbox_test
