#pragma once

#include <poll.h>

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "bridge/serve/eviction.h"
#include "bridge/serve/server_context.h"
#include "bridge/serve/tcp_request_queue.h"

namespace meterbridge::serve {

/// One client's connection to a Modbus TCP server. Its requests are answered one at a time, in order.
class TcpConnection {
public:
    /// The server must call `step` at least this often.
    static constexpr Duration step_interval = 250ms;

    /// `opened_after` is a time at which the client had not connected yet.
    TcpConnection(uint64_t id, Descriptor socket, std::string client, Instant opened_after, ServerContext& context);
    TcpConnection(const TcpConnection&) = delete;
    ~TcpConnection();

    ConnectionUse use(Instant now) const;
    /// Whether the server should destroy it.
    bool is_finished() const { return is_finished_; }

    /// What to wait for.
    pollfd watched() const;
    /// Reads what has come, and answers or passes on at most one request. `events` says which of
    /// `watched()` were ready at `polled_at` or later.
    void step(short events, Instant polled_at);
    /// Sends the answer to the request that was passed on.
    void finish_request(const Answer& answer);
    /// Ends the connection if the client has been idle, has sent half a request, or has not read, for too long.
    void check_timeouts(Duration idle_timeout, Instant now);

private:
    bool wants_input() const;
    void receive();
    void start_request();
    void end_with_warning(std::string_view kind, std::string_view cause, Instant now);

    uint64_t id_;
    Descriptor socket_;
    std::string client_;
    ServerContext& context_;
    TcpRequestQueue requests_;
    std::shared_ptr<std::atomic<bool>> has_left_ = std::make_shared<std::atomic<bool>>(false);
    /// Set while the first request is with the bus. It keeps the pass-through alive through a reload.
    std::shared_ptr<PassThrough> passed_to_;
    Instant empty_at_;                      ///< the socket had no input then, so what is read now came later
    Instant active_at_;                     ///< when it was opened or last answered
    std::optional<Instant> blocked_since_;  ///< there is a request to answer, but no room for the reply
    bool has_asked_ = false;
    bool is_at_end_ = false;  ///< the client has sent its last byte, and that has been read
    bool is_finished_ = false;
};

}  // namespace meterbridge::serve
