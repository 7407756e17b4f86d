#include "bridge/setup/job_list.h"
#include "tests/unit/support/catch.h"

namespace meterbridge::job_test {

struct SteppedClock final : Clock {
    Instant now() const override { return time; }

    Instant time;
};

/// Like a scan, it lowers the flag once and goes on.
std::optional<Error> stubborn_work(const Flag& stop, const std::function<void(payload::Json)>& show) {
    stop.wait_until(steady_now() + 1h);
    stop.lower();
    stop.wait_until(steady_now() + 1h);
    show("let go");
    return std::nullopt;
}

TEST_CASE("a job has let go of the line before the next one starts, and a broker test leaves it alone") {
    const SteppedClock clock;
    setup::JobList jobs(clock);
    const auto first = jobs.start(setup::Resource::line, stubborn_work);
    jobs.start(setup::Resource::broker, stubborn_work);
    CHECK(jobs.find(first)->is_running());

    const auto second = jobs.start(setup::Resource::line, stubborn_work);
    CHECK(jobs.find(first)->status()["state"] == "failed");
    CHECK(jobs.find(first)->status()["result"] == "let go");
    CHECK(jobs.find(second)->is_running());
}

TEST_CASE("a job ends 90 s after the page has last asked about it") {
    SteppedClock clock;
    setup::JobList jobs(clock);
    const auto id = jobs.start(setup::Resource::line, stubborn_work);
    clock.time += 89s;
    const auto* job = jobs.find(id);
    clock.time += 89s;
    jobs.abort_abandoned();
    CHECK(job->is_running());
    clock.time += 1s;
    jobs.abort_abandoned();
    CHECK_FALSE(job->is_running());
}

TEST_CASE("old jobs are forgotten, but never one that is running") {
    const SteppedClock clock;
    setup::JobList jobs(clock);
    const auto scan = jobs.start(setup::Resource::line, stubborn_work);
    const auto first_test = jobs.start(setup::Resource::broker, stubborn_work);
    for (int count = 0; count < 6; ++count) jobs.start(setup::Resource::broker, stubborn_work);
    CHECK(jobs.find(first_test) == nullptr);
    CHECK(jobs.find(scan)->is_running());
}

}  // namespace meterbridge::job_test
