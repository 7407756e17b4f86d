#include "bridge/cli/stop_deadline.h"

#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include <string_view>
#include <tuple>

namespace meterbridge::cli {

namespace {

void exit_if_stop_hangs(const Flag& stop, const Flag& cancelled, Duration timeout) {
    pthread_setname_np(pthread_self(), "stop deadline");
    // Wait, without a time limit, until either flag is raised.
    auto waited = WaitResult::timeout;
    while (waited == WaitResult::timeout) waited = wait_for(stop.descriptor(), POLLIN, steady_now() + 1h, &cancelled);
    if (cancelled.wait_until(steady_now() + timeout)) return;
    // The logger may be what is stuck, so write to standard error directly, and only if that does not block.
    constexpr std::string_view note = "stopped without waiting any longer for a name lookup or a device\n";
    if (wait_for(STDERR_FILENO, POLLOUT, Instant()) == WaitResult::ready)
        std::ignore = write(STDERR_FILENO, note.data(), note.size());
    _exit(0);
}

}  // namespace

StopDeadline::StopDeadline(const Flag& stop, Duration timeout)
    : thread_([this, &stop, timeout] { exit_if_stop_hangs(stop, cancelled_, timeout); }) {}

StopDeadline::~StopDeadline() {
    cancelled_.raise();
    thread_.join();
}

}  // namespace meterbridge::cli
