// Jobs other than commands and polls, as a scan or a Modbus TCP client would submit them.

#include "tests/unit/support/fake_bus.h"

namespace meterbridge::bus_job_test {

namespace {

/// Reads register 1 of a unit `count` times.
struct ReadJob final : poll::BusJob {
    ReadJob(uint8_t unit_address, size_t read_count, Instant job_deadline = Instant::max())
        : unit(unit_address), count(read_count), due_by(job_deadline) {}

    poll::JobPriority priority() const override { return poll::JobPriority::background; }
    Instant ready_at() const override { return postponed_until; }
    Instant deadline() const override { return due_by; }
    std::optional<poll::JobRequest> next_request() override {
        return poll::JobRequest{modbus::read_request(unit, {modbus::Table::holding, 1, 1})};
    }
    void accept(const modbus::Reply& reply, Duration /*bus_time*/) override { replies.push_back(reply); }
    void postpone(Instant time) override { postponed_until = time; }
    void cancel(const std::string& reason) override { cancelled_because = reason; }
    bool finish_if_over() override { return finished = replies.size() == count || !cancelled_because.empty(); }

    uint8_t unit;
    size_t count;
    Instant due_by;
    Instant postponed_until;
    std::vector<modbus::Reply> replies;
    std::string cancelled_because;
    bool finished = false;
};

constexpr std::string_view with_relay = R"(
groups:
  live: {every: 1s, points: [{at: 1, name: a}, {at: 2, name: b}]}
  status: {every: off, points: [{at: 0, name: relay_1, type: bool, access: control}]}
)";

}  // namespace

TEST_CASE("a job can read a unit that is not in the configuration") {
    fake::Rig rig(fake::bus_of(with_relay));
    rig.line.meters[9][1] = 1234;
    const auto present = std::make_shared<ReadJob>(9, 1);
    const auto absent = std::make_shared<ReadJob>(10, 1);
    rig.poller.submit(present);
    rig.poller.submit(absent);
    rig.run(2s);
    CHECK(present->replies.at(0).words == modbus::Words{1234});
    CHECK(absent->replies.at(0).status == modbus::ReplyStatus::timeout);
    CHECK((present->finished && absent->finished));
    CHECK(rig.all<Availability>().size() == 1);
}

TEST_CASE("a background job delays neither polls nor a command, and stops when it is cancelled") {
    fake::Rig rig(fake::bus_of(with_relay));
    rig.line.meters[9][1] = 0;
    const auto job = std::make_shared<ReadJob>(9, SIZE_MAX);
    rig.poller.submit(job);
    rig.run(9500ms);
    CHECK(rig.history("a").size() == 10);
    CHECK(job->replies.size() > 300);  // an exchange takes 24 ms

    const auto requests_before = rig.line.log.size();
    rig.send("relay_1", "on");
    rig.run(1s);
    CHECK(rig.line.log.at(requests_before).request.is_write());

    SECTION("by its owner") { job->cancel("no longer needed"); }
    SECTION("by the bus stopping") { rig.poller.shut_down("the bridge stopped"); }
    const auto replies = job->replies.size();
    rig.run(1s);
    CHECK(job->finished);
    CHECK(job->replies.size() == replies);
}

TEST_CASE("of two jobs with the same priority, the one with the earlier deadline goes first") {
    fake::Rig rig(fake::bus_of(with_relay));
    rig.line.meters[8][1] = rig.line.meters[9][1] = 0;
    rig.run(100ms);
    rig.poller.submit(std::make_shared<ReadJob>(8, 1, rig.clock.time + 2s));
    rig.poller.submit(std::make_shared<ReadJob>(9, 1, rig.clock.time + 1s));
    rig.run(100ms);
    REQUIRE(rig.line.log.size() == 3);
    CHECK(rig.line.log[1].request.unit == 9);
    CHECK(rig.line.log[2].request.unit == 8);
}

TEST_CASE("a job's read of a configured meter waits until a late reply has been ruled out") {
    fake::Rig rig(fake::bus_of("groups: {live: {every: off, points: [{at: 1, name: a}, {at: 2, name: b}]}}"));
    rig.poller.assume_replies_pending();
    const auto job = std::make_shared<ReadJob>(1, 1);
    rig.poller.submit(job);
    rig.run(1s);
    CHECK(job->replies.at(0).words == modbus::Words{1});
    CHECK(rig.line.log.size() == 3);  // two probes of different sizes come first
}

}  // namespace meterbridge::bus_job_test
