#include "bridge/base/descriptor.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>

namespace meterbridge {

Descriptor::~Descriptor() {
    if (number_ >= 0) close(number_);
}

Flag::Flag() : event_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
    if (!event_) throw std::system_error(errno, std::generic_category(), "cannot create an event descriptor");
}

void Flag::raise() const { eventfd_write(event_.get(), 1); }

void Flag::lower() const {
    eventfd_t count = 0;
    eventfd_read(event_.get(), &count);
}

bool Flag::wait_until(Instant deadline) const { return wait_for(event_.get(), POLLIN, deadline) == Waited::ready; }

Waited wait_for(int descriptor, short events, Instant deadline, const Flag* interrupt) {
    std::array<pollfd, 2> watched{{{descriptor, events, 0}, {interrupt ? interrupt->descriptor() : -1, POLLIN, 0}}};
    while (true) {
        const Duration left = std::max<Duration>(deadline - steady_now(), 0s);
        const timespec timeout{static_cast<time_t>(left / 1s), static_cast<long>((left % 1s).count())};
        const int ready = ppoll(watched.data(), watched.size(), &timeout, nullptr);
        if (ready < 0 && errno == EINTR) continue;
        if (ready <= 0) return Waited::timeout;
        return watched[1].revents != 0 ? Waited::interrupted : Waited::ready;
    }
}

}  // namespace meterbridge
