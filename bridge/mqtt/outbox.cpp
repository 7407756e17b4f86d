#include "bridge/mqtt/outbox.h"

namespace meterbridge::mqtt {
namespace {

constexpr size_t max_urgent = 16384;
constexpr size_t unacknowledged_window = 64;
/// More would fill the broker's socket, where results and readings wait behind it and TCP stalls for 200 ms at a time.
constexpr size_t max_bulk_under_way = size_t{48} << 10;
constexpr size_t bulk_for_a_receipt = max_bulk_under_way / 3;

}  // namespace

void Outbox::connected(size_t window) {
    window_ = window;
    repeat_states();
}

void Outbox::disconnected() {
    move_to_backlog(Instant::max());
    std::erase_if(urgent_, [](const Outgoing& message) { return message.retain; });
    for (auto flight = flights_.rbegin(); flight != flights_.rend(); ++flight) {
        if (auto& result = flight->second.result) urgent_.push_front(std::move(*result));
    }
    flights_.clear();
    flying_ = {};
    bulk_.clear();
    bulk_under_way_ = bulk_since_receipt_ = 0;
    add_batch({});
    window_ = 0;
}

void Outbox::acknowledged(uint64_t id) {
    const auto flight = flights_.find(id);
    if (flight == flights_.end()) return;
    --flying_.at(static_cast<size_t>(flight->second.qos));
    bulk_under_way_ -= flight->second.bulk_bytes;
    if (flight->second.of_batch && ++batch_acknowledged_ == batch_.messages.size()) {
        hooks_.batch_delivered(batch_.serial);
        add_batch({});
    }
    flights_.erase(id);
}

void Outbox::add_urgent(Outgoing message) {
    if (message.retain && !is_connected()) return;
    if (urgent_.size() >= max_urgent && !message.retain) {
        ++dropped_;
        return;
    }
    urgent_.push_back(std::move(message));
}

void Outbox::add_state(const std::string& device, const std::string& group, std::string payload, WallTime time,
                       Instant now) {
    auto topic = prefix_ + "/" + device + "/state/" + group;
    latest_[topic] = payload;
    // Even without a connection: one that is about to be made spares the disk.
    states_.push_back({std::move(topic), {{device + "/backlog/" + group, std::move(payload), time}, now}});
}

void Outbox::add_batch(store::Batch batch) {
    for (auto& [id, flight] : flights_) flight.of_batch = false;
    batch_ = std::move(batch);
    batch_sent_ = batch_acknowledged_ = 0;
}

void Outbox::repeat_states() {
    for (const auto& [topic, payload] : latest_) to_repeat_.insert(topic);
}

void Outbox::forget_states(const std::string& device) {
    const auto start = prefix_ + "/" + device + "/";
    std::erase_if(latest_, [&](const auto& state) { return state.first.starts_with(start); });
}

bool Outbox::has_room(int qos, bool batched) const {
    const size_t window = qos == 0 ? unacknowledged_window : window_;
    return flying_.at(static_cast<size_t>(qos)) < (batched ? (window + 1) / 2 : window);
}

Outbox::InFlightMessage& Outbox::send(const Outgoing& message) {
    ++flying_.at(static_cast<size_t>(message.qos));
    last_id_ = last_id_ % UINT32_MAX + 1;  // Paho carries it in a pointer
    hooks_.publish(message, last_id_);
    return flights_[last_id_] = {message.qos};
}

void Outbox::pump_bulk() {
    for (; !bulk_.empty() && bulk_under_way_ < max_bulk_under_way; bulk_.pop_front()) {
        auto& message = bulk_.front();
        const auto size = message.topic.size() + message.payload.size();
        const bool receipt = bulk_since_receipt_ + size >= bulk_for_a_receipt;
        if (receipt) message.qos = qos_;
        if (!has_room(message.qos, true)) return;
        bulk_under_way_ += size;
        bulk_since_receipt_ += size;
        send(message).bulk_bytes = receipt ? std::exchange(bulk_since_receipt_, 0) : 0;
    }
}

void Outbox::pump() {
    if (!is_connected()) return;
    // A flood of results leaves room for readings.
    for (; !urgent_.empty() && has_room(urgent_.front().qos, !states_.empty() && urgent_.size() > window_);
         urgent_.pop_front()) {
        auto& flight = send(urgent_.front());
        if (urgent_.front().resend) flight.result = std::move(urgent_.front());
    }
    for (; !states_.empty() && has_room(qos_, false); states_.pop_front()) {
        auto& state = states_.front();
        to_repeat_.erase(state.topic);
        send({std::move(state.topic), state.taken.backlog.payload, true, qos_}).reading = std::move(state.taken);
    }
    while (states_.empty() && !to_repeat_.empty() && has_room(qos_, true)) {
        const auto state = latest_.find(to_repeat_.extract(to_repeat_.begin()).value());
        if (state != latest_.end()) send({state->first, state->second, true, qos_});
    }
    pump_bulk();
    // The backlog is deleted once it is acknowledged, so it always asks for that.
    for (; batch_sent_ < batch_.messages.size() && has_room(1, true); ++batch_sent_) {
        auto& message = batch_.messages[batch_sent_];
        send({prefix_ + "/" + message.topic, std::move(message.payload), false, 1}).of_batch = true;
    }
}

void Outbox::move_to_backlog(Instant cutoff) {
    for (auto& [id, flight] : flights_) {
        if (!flight.reading || flight.reading->at >= cutoff) continue;
        hooks_.store(std::move(flight.reading->backlog));
        flight.reading.reset();
    }
    for (; !states_.empty() && states_.front().taken.at < cutoff; states_.pop_front()) {
        to_repeat_.insert(states_.front().topic);
        hooks_.store(std::move(states_.front().taken.backlog));
    }
}

}  // namespace meterbridge::mqtt
