#include "bridge/base/spare_threads.h"

#include <unistd.h>

#include <csignal>
#include <future>
#include <thread>

#include "bridge/base/clock.h"

namespace meterbridge {

void require_spare_threads(int count) {
    if (count == 0) return;
    // Each thread starts the next, so that all exist at the same time. get() passes a failure on.
    const auto start_the_rest = [count] {
        require_spare_threads(count - 1);
        return gettid();
    };
    const pid_t ended = std::async(std::launch::async, start_the_rest).get();
    // A thread counts against the limit for a moment after it has been joined. Signal 0 only tests that it exists.
    const auto deadline = steady_now() + 100ms;
    while (tgkill(getpid(), ended, 0) == 0 && steady_now() < deadline) std::this_thread::sleep_for(100us);
}

}  // namespace meterbridge
