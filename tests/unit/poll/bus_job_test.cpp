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
    Instant deadline(Instant /*now*/) const override { return due_by; }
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
    fake::PolledBus polled(fake::bus_of(with_relay));
    polled.line.meters[9][1] = 1234;
    const auto present = std::make_shared<ReadJob>(9, 1);
    const auto absent = std::make_shared<ReadJob>(10, 1);
    polled.poller.submit(present);
    polled.poller.submit(absent);
    polled.run(2s);
    CHECK(present->replies.at(0).words == modbus::Words{1234});
    CHECK(absent->replies.at(0).status == modbus::ReplyStatus::timeout);
    CHECK((present->finished && absent->finished));
    CHECK(polled.all<Availability>().size() == 1);
}

TEST_CASE("a background job delays neither polls nor a command, and stops when it is cancelled") {
    fake::PolledBus polled(fake::bus_of(with_relay));
    polled.line.meters[9][1] = 0;
    const auto job = std::make_shared<ReadJob>(9, SIZE_MAX);
    polled.poller.submit(job);
    polled.run(9500ms);
    CHECK(polled.history("a").size() == 10);
    CHECK(job->replies.size() > 300);  // an exchange takes 24 ms

    const auto requests_before = polled.line.log.size();
    polled.send("relay_1", "on");
    polled.run(1s);
    CHECK(polled.line.log.at(requests_before).request.is_write());

    SECTION("by its owner") { job->cancel("no longer needed"); }
    SECTION("by the bus stopping") { polled.poller.shut_down("the bridge stopped"); }
    const auto replies = job->replies.size();
    polled.run(1s);
    CHECK(job->finished);
    CHECK(job->replies.size() == replies);
}

TEST_CASE("of two jobs with the same priority, the one with the earlier deadline goes first") {
    fake::PolledBus polled(fake::bus_of(with_relay));
    polled.line.meters[8][1] = polled.line.meters[9][1] = 0;
    polled.run(100ms);
    polled.poller.submit(std::make_shared<ReadJob>(8, 1, polled.clock.time + 2s));
    polled.poller.submit(std::make_shared<ReadJob>(9, 1, polled.clock.time + 1s));
    polled.run(100ms);
    REQUIRE(polled.line.log.size() == 3);
    CHECK(polled.line.log[1].request.unit == 9);
    CHECK(polled.line.log[2].request.unit == 8);
}

TEST_CASE("a job's read of a configured meter waits until a late reply has been ruled out") {
    fake::PolledBus polled(fake::bus_of("groups: {live: {every: off, points: [{at: 1, name: a}, {at: 2, name: b}]}}"));
    polled.poller.assume_replies_pending();
    const auto job = std::make_shared<ReadJob>(1, 1);
    polled.poller.submit(job);
    polled.run(1s);
    CHECK(job->replies.at(0).words == modbus::Words{1});
    CHECK(polled.line.log.size() == 3);  // two probes of different sizes come first
}

}  // namespace meterbridge::bus_job_test
