#include "bridge/cli/stop_deadline.h"

#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include <string_view>
#include <tuple>

namespace meterbridge::cli {

StopDeadline::StopDeadline(const Flag& stop, Duration timeout)
    : thread_([this, &stop, timeout] {
          pthread_setname_np(pthread_self(), "stop deadline");
          while (wait_for(stop.descriptor(), POLLIN, steady_now() + 1h, &dismissed_) == Waited::timeout) {
          }
          if (dismissed_.wait_until(steady_now() + timeout)) return;
          // Not through the log, which may be what is stuck.
          constexpr std::string_view note = "stopped without waiting any longer for a name lookup or a device\n";
          if (wait_for(STDERR_FILENO, POLLOUT, Instant()) == Waited::ready)
              std::ignore = write(STDERR_FILENO, note.data(), note.size());
          _exit(0);
      }) {}

StopDeadline::~StopDeadline() {
    dismissed_.raise();
    thread_.join();
}

}  // namespace meterbridge::cli
