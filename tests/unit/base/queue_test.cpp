#include "bridge/base/queue.h"

#include <thread>

#include "tests/unit/support/catch.h"

namespace meterbridge::queue_test {

TEST_CASE("gathering goes on until something is pressing, and keeps the order") {
    Queue<int> queue(10);
    const std::jthread sender([&] {
        queue.push(1, Priority::batched);
        std::this_thread::sleep_for(10ms);
        queue.try_push(2, Priority::batched);
        queue.push(3);
    });
    queue.gather(steady_now() + 1h);
    CHECK(queue.take(Instant()) == std::vector{1, 2, 3});
}

TEST_CASE("what can wait still wakes a receiver that is not gathering") {
    Queue<int> queue(10);
    const std::jthread sender([&] { queue.push(1, Priority::batched); });
    CHECK(queue.take(steady_now() + 1h) == std::vector{1});
}

}  // namespace meterbridge::queue_test
