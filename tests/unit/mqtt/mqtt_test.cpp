#include "bridge/mqtt/outbox.h"
#include "bridge/mqtt/stall_guard.h"
#include "tests/unit/support/catch.h"

namespace meterbridge::mqtt_test {
namespace {

/// An outbox whose broker acknowledges only when the test says so.
struct Post {
    explicit Post(size_t window) { outbox.connected(window); }

    void add_state(const std::string& payload, Instant at) {
        outbox.add_state("main", "live", payload, {}, at);
        outbox.pump();
    }

    void acknowledge_all() {
        while (!flying.empty()) {
            for (const auto id : std::exchange(flying, {})) outbox.acknowledged(id);
            outbox.pump();
        }
    }

    /// As a socket with endless room does, whatever the broker has read.
    void write_all() {
        for (outbox.pump(); !only_written.empty(); outbox.pump()) {
            for (const auto id : std::exchange(only_written, {})) outbox.acknowledged(id);
        }
    }

    Strings sent;
    Strings stored;
    std::vector<uint64_t> flying;
    std::vector<uint64_t> only_written;
    mqtt::Outbox outbox{
        "site",
        1,
        {[this](const mqtt::Outgoing& message, uint64_t id) {
             sent.push_back(message.payload);
             flying.push_back(id);
             if (message.qos == 0) only_written.push_back(id);
         },
         [this](const store::StoredMessage& message) { stored.push_back(message.payload); }, [](uint64_t) {}}};
};

}  // namespace

TEST_CASE("a broker that wakes gets the newest state once, whether or not that has gone to the backlog") {
    Post post(1);
    const Instant start;
    post.add_state("first", start);
    post.add_state("second", start + 1s);
    post.add_state("third", start + 2s);
    const bool spills_all = GENERATE(false, true);
    post.outbox.move_to_backlog(start + (spills_all ? 3s : 2s));
    post.acknowledge_all();
    CHECK(post.sent == Strings{"first", "third"});
    CHECK(post.stored == (spills_all ? Strings{"first", "second", "third"} : Strings{"first", "second"}));
}

TEST_CASE("only what asks for it is sent again on the next connection") {
    Post post(8);
    post.outbox.add_urgent({"site/stranger/result", "response", false, 1});
    post.outbox.add_urgent({"site/main/result", "result", false, 1, "", true});
    post.outbox.pump();
    post.outbox.disconnected();
    post.outbox.connected(8);
    post.outbox.pump();
    CHECK(post.sent == Strings{"response", "result", "result"});
}

TEST_CASE("announcements go no faster than the broker reads them, and a result does not queue behind them") {
    Post post(19);
    const auto announce = [&] {
        for (int i = 0; i < 1000; ++i) post.outbox.add_bulk({"config", std::string(1018, 'x'), true, 0});
        post.write_all();
    };
    announce();
    CHECK(post.sent.size() == 48);
    SECTION("on this connection") {
        post.outbox.add_urgent({"site/main/result", "result"});
        post.outbox.pump();
        CHECK(post.sent.back() == "result");
        post.acknowledge_all();
        CHECK(post.sent.size() == 1001);
        CHECK(post.outbox.is_idle());
    }
    SECTION("and on the next, which owes nothing for this one") {
        post.outbox.disconnected();
        post.outbox.connected(19);
        announce();
        CHECK(post.sent.size() == 96);
    }
}

TEST_CASE("an announcement larger than all that may be under way is still sent") {
    Post post(1);
    for (int i = 0; i < 3; ++i) post.outbox.add_bulk({"meta", std::string(100'000, 'x'), true, 1});
    post.write_all();
    CHECK(post.sent.size() == 1);
    post.acknowledge_all();
    CHECK(post.sent.size() == 3);
}

TEST_CASE("commands are too old after a stall, until the connection has been lively for a second") {
    mqtt::StallGuard guard;
    Instant now;
    guard.start(now);
    const auto is_fresh_after = [&](Duration silence) {
        now += silence;
        return guard.hear(now) > now;
    };
    CHECK(is_fresh_after(4999ms));
    CHECK_FALSE(is_fresh_after(5s));
    SECTION("with packets following closely") {
        for (int packet = 1; packet < 10; ++packet) CHECK_FALSE(is_fresh_after(100ms));
        CHECK(is_fresh_after(100ms));
    }
    SECTION("with a second stall") {
        CHECK_FALSE(is_fresh_after(3s));
        CHECK_FALSE(is_fresh_after(400ms));
        CHECK(is_fresh_after(400ms));
    }
}

TEST_CASE("a short stall counts against the five seconds of the commands that follow it") {
    mqtt::StallGuard guard;
    Instant now;
    guard.start(now);
    const auto life_after = [&](Duration silence) {
        now += silence;
        return guard.hear(now) - now;
    };
    CHECK(life_after(600ms) == 5s);
    CHECK(life_after(4500ms) == 500ms);
    CHECK(life_after(1ms) == 500ms);
    SECTION("until the connection is lively") {
        CHECK(life_after(600ms) == 500ms);
        CHECK(life_after(600ms) == 500ms);
        CHECK(life_after(600ms) == 5s);
    }
    SECTION("and a link that is always slow costs only its own delay") {
        for (int beat = 0; beat < 10; ++beat) life_after(1500ms);
        CHECK(life_after(1500ms) == 3500ms);
    }
}

}  // namespace meterbridge::mqtt_test
