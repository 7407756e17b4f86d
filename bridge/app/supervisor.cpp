#include "bridge/app/supervisor.h"

#include <poll.h>
#include <pthread.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <tuple>

#include "bridge/base/log.h"
#include "bridge/base/text.h"
#include "bridge/config/environment.h"

namespace meterbridge {
namespace {

Duration watchdog_period() {
    const auto owner = environment("WATCHDOG_PID");
    if (owner && parse_integer(*owner) != getpid()) return 0s;
    const std::chrono::microseconds period(parse_integer(environment("WATCHDOG_USEC").value_or("")).value_or(0));
    return std::clamp<std::chrono::microseconds>(period, 0s, 4h);
}

}  // namespace

SystemdNotifier::SystemdNotifier() : address_(environment("NOTIFY_SOCKET").value_or("")), watchdog_(watchdog_period()) {
    if (address_.empty()) return;
    if ((address_[0] != '/' && address_[0] != '@') || address_.size() >= sizeof sockaddr_un::sun_path) {
        log_warning("NOTIFY_SOCKET is not the address of a local socket, so readiness is not reported; unset it");
        return;
    }
    if (address_[0] == '@') address_[0] = 0;  // Linux's abstract namespace
    socket_ = Descriptor(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
}

void SystemdNotifier::ready(std::string_view status) const {
    send(fmt::format("READY=1\nSTATUS={}", printable(status)));
}

void SystemdNotifier::reloading() const {
    send(fmt::format("RELOADING=1\nMONOTONIC_USEC={}", steady_now().time_since_epoch() / 1us));
}

void SystemdNotifier::stopping() const { send("STOPPING=1"); }

void SystemdNotifier::alive() const {
    if (watchdog_ > 0s) send("WATCHDOG=1");
}

void SystemdNotifier::send(std::string_view message) const {
    if (!socket_) return;
    sockaddr_un peer{AF_UNIX, {}};
    address_.copy(peer.sun_path, address_.size());
    const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + address_.size());
    if (sendto(socket_.get(), message.data(), message.size(), 0, reinterpret_cast<sockaddr*>(&peer), size) < 0)
        log_warning("cannot notify systemd: {}; check NOTIFY_SOCKET", error_text(errno));
}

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

}  // namespace meterbridge
