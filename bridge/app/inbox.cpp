#include "bridge/app/inbox.h"

namespace meterbridge {
namespace {

/// Waking a thread costs more than publishing a reading. From so many readings a tick, they are published in batches.
constexpr size_t readings_for_batches = 20;
constexpr Duration batch_interval = 25ms;
constexpr size_t most_incoming_bytes = size_t{4} << 20;

size_t size_in_queue(const BrokerEvent& event) {
    const auto* message = std::get_if<Incoming>(&event);
    return message ? 256 + message->topic.size() + message->payload.size() + message->response_topic.size() +
                         message->correlation.size()
                   : 0;
}

bool can_wait(const BrokerEvent& event) {
    const auto* message = std::get_if<Incoming>(&event);
    return message ? message->retained : std::holds_alternative<Acknowledged>(event);
}

}  // namespace

void Inbox::post_report(Report report) {
    const bool plentiful = std::holds_alternative<Reading>(report) || std::holds_alternative<BusHealth>(report);
    auto work = [this, news = std::move(report)] {
        readings_ += std::holds_alternative<Reading>(news) ? 1 : 0;
        on_report_(news);
    };
    if (!plentiful) return post(std::move(work));
    if (!queue_.offer(std::move(work), Haste::can_wait)) ++dropped_;
}

void Inbox::post_event(BrokerEvent event, uint64_t session) {
    const auto size = size_in_queue(event);
    if (size > 0 && incoming_bytes_ > most_incoming_bytes) {
        ++dropped_;
        return;
    }
    incoming_bytes_ += size;
    const auto haste = can_wait(event) ? Haste::can_wait : Haste::pressing;
    auto work = [this, session, size, news = std::move(event)] {
        incoming_bytes_ -= size;
        on_event_(news, session);
    };
    queue_.push(std::move(work), haste);
}

void Inbox::gather(Instant latest) {
    if (batching_) queue_.gather(std::min(steady_now() + batch_interval, latest));
}

void Inbox::tick() { batching_ = std::exchange(readings_, 0) >= readings_for_batches; }

}  // namespace meterbridge
