#include "bridge/service/guest_channel.h"

#include <algorithm>
#include <utility>

namespace meterbridge::service {

namespace {

/// Limits the memory that a guest takes if it stops looking while the bus is noisy.
constexpr size_t max_unseen_strays = 4096;

uint64_t next_channel_id() {
    static std::atomic<uint64_t> last = 0;
    return ++last;
}

}  // namespace

GuestChannel::GuestChannel() : id_(next_channel_id()) {}

GuestNews GuestChannel::take_news() {
    const std::scoped_lock lock(mutex_);
    has_news_.lower();
    return std::exchange(news_, {});
}

uint64_t GuestChannel::await_reply() {
    const std::scoped_lock lock(mutex_);
    return awaited_ = ++last_request_;
}

void GuestChannel::withdraw_request() {
    const std::scoped_lock lock(mutex_);
    awaited_ = 0;
    news_.reply.reset();
}

void GuestChannel::grant(PortGrant grant) {
    const std::scoped_lock lock(mutex_);
    news_.grant = std::move(grant);
    has_news_.raise();
}

void GuestChannel::fail(std::string reason) {
    const std::scoped_lock lock(mutex_);
    if (is_over_.exchange(true)) return;
    news_.failure = std::move(reason);
    has_news_.raise();
}

void GuestChannel::answer(uint64_t request, modbus::Reply reply) {
    const std::scoped_lock lock(mutex_);
    if (!awaits(request)) return;
    awaited_ = 0;
    news_.reply = std::move(reply);
    has_news_.raise();
}

void GuestChannel::add_trace(const std::string& line) {
    const std::scoped_lock lock(mutex_);
    news_.trace.push_back(line);
    has_news_.raise();
}

void GuestChannel::add_strays(std::span<const uint8_t> bytes) {
    const std::scoped_lock lock(mutex_);
    if (news_.strays.size() >= max_unseen_strays) return;
    news_.strays.insert(news_.strays.end(), bytes.begin(), bytes.end());
    has_news_.raise();
}

void GuestChannel::add_foreign(const modbus::ReplyShape& shape) {
    const std::scoped_lock lock(mutex_);
    if (std::ranges::find(news_.foreign, shape) != news_.foreign.end()) return;
    news_.foreign.push_back(shape);
    has_news_.raise();
}

}  // namespace meterbridge::service
