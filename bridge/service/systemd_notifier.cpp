#include "bridge/service/systemd_notifier.h"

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
#include "bridge/yaml/variables.h"

namespace meterbridge::service {
namespace {

/// The watchdog timeout that systemd has set (WatchdogSec). Zero if there is none, or if it is meant for another
/// process.
Duration watchdog_period() {
    const auto owner = yaml::environment("WATCHDOG_PID");
    if (owner) {
        const auto pid = parse_integer(*owner);
        if (!pid || *pid != getpid()) return 0s;
    }
    const std::chrono::microseconds period(parse_integer(yaml::environment("WATCHDOG_USEC").value_or("")).value_or(0));
    return std::clamp<std::chrono::microseconds>(period, 0s, 4h);
}

}  // namespace

SystemdNotifier::SystemdNotifier()
    : address_(yaml::environment("NOTIFY_SOCKET").value_or("")), watchdog_(watchdog_period()) {
    if (address_.empty()) return;
    if ((address_[0] != '/' && address_[0] != '@') || address_.size() >= sizeof sockaddr_un::sun_path) {
        log_warning("NOTIFY_SOCKET is not the address of a local socket, so readiness is not reported; unset it");
        return;
    }
    if (address_[0] == '@') address_[0] = 0;  // '@' stands for the zero byte of an abstract socket address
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

}  // namespace meterbridge::service
