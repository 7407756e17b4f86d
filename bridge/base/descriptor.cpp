#include "bridge/base/descriptor.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <system_error>

namespace meterbridge {

Descriptor::~Descriptor() {
    if (number_ >= 0) close(number_);
}

Flag::Flag() : event_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
    if (!event_) throw std::system_error(errno, std::generic_category(), "cannot create an event descriptor");
}

Flag::Flag(std::initializer_list<int> signals) {
    sigset_t set;
    sigemptyset(&set);
    for (const int signal : signals) sigaddset(&set, signal);
    event_ = Descriptor(signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK));
    if (!event_) throw std::system_error(errno, std::generic_category(), "cannot create a signal descriptor");
    pthread_sigmask(SIG_BLOCK, &set, nullptr);
}

void Flag::raise() const { eventfd_write(event_.get(), 1); }

void Flag::lower() const {
    signalfd_siginfo discarded{};  // large enough for a signalfd's record, and for an eventfd's 8-byte counter
    while (read(event_.get(), &discarded, sizeof discarded) > 0) {
    }
}

bool Flag::wait_until(Instant deadline) const { return wait_for(event_.get(), POLLIN, deadline) == WaitResult::ready; }

WaitResult wait_for(int descriptor, short events, Instant deadline, const Flag* interrupt) {
    // ppoll() ignores an entry whose descriptor is -1.
    std::array<pollfd, 2> watched{{{descriptor, events, 0}, {interrupt ? interrupt->descriptor() : -1, POLLIN, 0}}};
    // A later deadline takes several waits, because its seconds may not fit a time_t, which can have 32 bits.
    constexpr Duration longest_wait = 24h;
    while (true) {
        const Duration left = std::clamp<Duration>(deadline - steady_now(), 0s, longest_wait);
        const timespec timeout{static_cast<time_t>(left / 1s), static_cast<long>((left % 1s).count())};
        const int ready = ppoll(watched.data(), watched.size(), &timeout, nullptr);
        if ((ready < 0 && errno == EINTR) || (ready == 0 && left == longest_wait)) continue;
        if (ready <= 0) return WaitResult::timeout;
        return watched[1].revents != 0 ? WaitResult::interrupted : WaitResult::ready;
    }
}

}  // namespace meterbridge
