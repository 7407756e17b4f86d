#include "bridge/base/worker.h"

#include <atomic>
#include <future>
#include <thread>

#include "bridge/base/descriptor.h"
#include "tests/unit/support/catch.h"

namespace meterbridge::worker_test {

TEST_CASE("a worker runs its tasks in order, and drops only those from try_post when its queue is full") {
    const auto worker = make_worker_thread({.name = "test", .capacity = 2});
    std::vector<int> done;
    CHECK(worker->try_post([&] { done.push_back(1); }));
    worker->post([&] { done.push_back(2); });
    CHECK_FALSE(worker->try_post([&] { done.push_back(3); }));
    worker->post([&] { done.push_back(4); });
    worker->start([] { return std::nullopt; });
    worker->join();
    CHECK(done == std::vector{1, 2, 4});
}

TEST_CASE("a sleeping worker wakes for every task, also while it batches them") {
    const auto worker = make_worker_thread({.name = "test", .capacity = 1000, .batching = true});
    int done = 0;
    for (int i = 0; i < 100; ++i) worker->try_post_within([&] { ++done; }, 100ms);
    std::promise<void> first_step;
    worker->start([&]() -> std::optional<Instant> {
        if (done == 101) return std::nullopt;
        if (std::exchange(done, 0) == 100) first_step.set_value();
        return steady_now() + 24h;
    });
    first_step.get_future().wait();
    const auto task = [&] { done = 101; };
    SECTION("one that may wait for the batch") { worker->try_post_within(task, 100ms); }
    SECTION("one that may wait for less than that") { worker->try_post_within(task, 1ms); }
    SECTION("one that must not be lost") { worker->post_unhurried(task); }
    worker->join();
    CHECK(done == 101);
}

TEST_CASE("a worker that watches a descriptor wakes once for a task, and once for input") {
    const auto worker = make_worker_thread({.name = "test", .watches_descriptor = true});
    const Flag input;
    std::promise<void> first_step;
    std::promise<void> second_step;
    int steps = 0;
    worker->start([&]() -> std::optional<Instant> {
        if (++steps == 3) return std::nullopt;
        (steps == 1 ? first_step : second_step).set_value();
        worker->watch(input.descriptor());
        return steady_now() + 24h;
    });
    first_step.get_future().wait();
    worker->post([] {});
    second_step.get_future().wait();
    input.raise();
    worker->join();
    CHECK(steps == 3);
}

TEST_CASE("a wait does not end early because its seconds overflow 32 bits") {
    const auto deadline = steady_now() + std::chrono::seconds(int64_t{3} << 30);
    const Flag flag;
    const auto worker = make_worker_thread({.name = "test"});
    std::atomic<int> steps = 0;
    worker->start([&] { return ++steps == 1 ? std::optional(deadline) : std::nullopt; });
    auto raised = std::async(std::launch::async, [&] { return flag.wait_until(deadline); });
    CHECK(raised.wait_for(100ms) == std::future_status::timeout);
    CHECK(steps <= 1);
    flag.raise();
    CHECK(raised.get());
    while (steps == 0) std::this_thread::yield();
    worker->post([] {});
    worker->join();
}

}  // namespace meterbridge::worker_test
