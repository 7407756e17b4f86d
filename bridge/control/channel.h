#pragma once

#include <string>
#include <utility>

#include "bridge/base/descriptor.h"
#include "bridge/base/expected.h"

namespace meterbridge::control {

enum class ChannelFailure {
    closed,  ///< the other end has hung up, or has sent a line that is too long
    timeout,
    interrupted,
};

/// One end of a connection that carries lines of text.
class Channel {
public:
    Channel(Descriptor socket, size_t max_line_size) : socket_(std::move(socket)), max_line_size_(max_line_size) {}

    /// Adds the line break. False unless all was sent by `deadline`. With the default, it never waits.
    bool send(std::string line, Instant deadline = {}, const Flag* stop = nullptr) const;
    /// The next line, without its line break.
    Expected<std::string, ChannelFailure> receive(Instant deadline, const Flag* stop = nullptr);

    /// Whether the other end will send nothing more.
    bool has_hung_up() const;
    /// Tells the other end that nothing more will be sent. What it still sends can be received.
    void hang_up() const;
    int descriptor() const { return socket_.get(); }

private:
    Descriptor socket_;
    size_t max_line_size_;
    std::string received_;
};

}  // namespace meterbridge::control
