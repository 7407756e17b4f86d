#include "bridge/web/acceptor.h"

#include <poll.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <thread>

#include "bridge/base/log.h"
#include "bridge/base/text.h"

namespace meterbridge::web {
namespace {

constexpr Duration accept_retry_interval = 100ms;
constexpr Duration accept_failure_log_interval = 10min;

}  // namespace

std::optional<Acceptor::Accepted> Acceptor::accept() {
    starved_ = false;
    // Without a free descriptor, accept4() fails even if no client is waiting.
    if (wait_for(listening_.get(), POLLIN, Instant()) != WaitResult::ready) return std::nullopt;
    Accepted client;
    const int socket = accept4(listening_.get(), reinterpret_cast<sockaddr*>(&client.address), &client.address_size,
                               SOCK_NONBLOCK | SOCK_CLOEXEC);
    const int code = errno;
    client.socket = Descriptor(socket);
    if (client.socket) return client;
    starved_ = code == EMFILE || code == ENFILE || code == ENOBUFS || code == ENOMEM;
    if (starved_ && steady_now() >= log_again_at_) {
        log_again_at_ = steady_now() + accept_failure_log_interval;
        log_error("http: cannot accept a client: {}; {}. Trying again until it works.", error_text(code),
                  open_files_advice);
    }
    return std::nullopt;
}

void Acceptor::wait(bool has_room, int other, const Flag& wake, Instant deadline) const {
    // The socket stays readable while a client cannot be accepted, so watching it then would make the caller spin.
    const int listening = has_room && !starved_ ? listening_.get() : -1;
    if (starved_) deadline = std::min(deadline, steady_now() + accept_retry_interval);
    std::array<pollfd, 3> watched{{{other, POLLIN, 0}, {wake.descriptor(), POLLIN, 0}, {listening, POLLIN, 0}}};
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(std::max<Duration>(deadline - steady_now(), 0s));
    // poll() itself fails if the limit on open files is lower than the number of descriptors that it is given.
    if (::poll(watched.data(), watched.size(), static_cast<int>(left.count())) < 0 && errno != EINTR)
        std::this_thread::sleep_for(accept_retry_interval);
}

}  // namespace meterbridge::web
