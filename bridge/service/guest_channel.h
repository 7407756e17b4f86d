#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "bridge/base/text.h"
#include "bridge/modbus/client.h"

namespace meterbridge::service {

/// How a guest may use the port that it has asked for.
struct PortGrant {
    /// If set, the guest opens the port itself, with these settings. Otherwise a bus sends its requests.
    std::optional<modbus::PortSettings> own_port;
};

/// What has happened since a guest last looked.
struct GuestNews {
    std::optional<PortGrant> grant;
    std::optional<std::string> failure;  ///< why the guest cannot have the port, or no longer has it
    std::optional<modbus::Reply> reply;
    Strings trace;
    modbus::Bytes strays;
    std::vector<modbus::ReplyShape> foreign;
};

/// Carries news from the main loop and the buses to a guest: a thread, such as a scan's, that reads through the
/// service. It lasts from the guest's opening of a port to its closing. Any thread may call it, and no call waits.
class GuestChannel {
public:
    /// Throws std::system_error if the process has no descriptor left.
    GuestChannel();

    /// Differs from that of every other channel, and is not 0.
    uint64_t id() const { return id_; }

    // For the guest.

    /// Is raised while there is news.
    const Flag& has_news() const { return has_news_; }
    GuestNews take_news();
    /// Starts to wait for the reply to a new request, and returns the request's number.
    uint64_t await_reply();
    /// The request need no longer be sent, and its reply is dropped.
    void withdraw_request();
    void close() { is_over_ = true; }

    // For the service.

    /// Whether the guest has closed the port, or has been told that it has lost it.
    bool is_over() const { return is_over_; }
    bool awaits(uint64_t request) const { return !is_over_ && awaited_ == request; }
    void grant(PortGrant grant);
    void fail(std::string reason);
    void answer(uint64_t request, modbus::Reply reply);
    void add_trace(const std::string& line);
    void add_strays(std::span<const uint8_t> bytes);
    void add_foreign(const modbus::ReplyShape& shape);

private:
    uint64_t id_;
    Flag has_news_;
    std::mutex mutex_;
    GuestNews news_;
    uint64_t last_request_ = 0;
    std::atomic<uint64_t> awaited_ = 0;
    std::atomic<bool> is_over_ = false;
};

using GuestChannelPtr = std::shared_ptr<GuestChannel>;

}  // namespace meterbridge::service
