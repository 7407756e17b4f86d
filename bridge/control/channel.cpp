#include "bridge/control/channel.h"

#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <string_view>

namespace meterbridge::control {

bool Channel::send(std::string line, Instant deadline, const Flag* stop) const {
    line += '\n';
    for (std::string_view rest = line; !rest.empty();) {
        const auto count = ::send(socket_.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
        if (count > 0) {
            rest.remove_prefix(static_cast<size_t>(count));
        } else if (errno != EAGAIN || wait_for(socket_.get(), POLLOUT, deadline, stop) != WaitResult::ready) {
            return false;
        }
    }
    return true;
}

Expected<std::string, ChannelFailure> Channel::receive(Instant deadline, const Flag* stop) {
    auto end = received_.find('\n');
    while (end == std::string::npos) {
        if (received_.size() > max_line_size_) return tl::unexpected(ChannelFailure::closed);
        const auto waited = wait_for(socket_.get(), POLLIN, deadline, stop);
        if (waited == WaitResult::timeout) return tl::unexpected(ChannelFailure::timeout);
        if (waited == WaitResult::interrupted) return tl::unexpected(ChannelFailure::interrupted);
        std::array<char, 4096> buffer;
        const auto count = recv(socket_.get(), buffer.data(), buffer.size(), 0);
        if (count < 0 && errno == EAGAIN) continue;
        if (count <= 0) return tl::unexpected(ChannelFailure::closed);
        const auto old_size = received_.size();
        received_.append(buffer.data(), static_cast<size_t>(count));
        end = received_.find('\n', old_size);
    }
    auto line = received_.substr(0, end);
    received_.erase(0, end + 1);
    return line;
}

bool Channel::has_hung_up() const { return wait_for(socket_.get(), POLLRDHUP, Instant()) == WaitResult::ready; }

void Channel::hang_up() const { shutdown(socket_.get(), SHUT_WR); }

}  // namespace meterbridge::control
