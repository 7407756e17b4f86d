#include "bridge/mqtt/outbox.h"

#include "bridge/payload/payloads.h"

namespace meterbridge::mqtt {

namespace {

constexpr size_t max_urgent = 16384;
/// The broker sets no limit at QoS 0. This one bounds the messages that wait inside the client for its socket.
constexpr size_t qos_0_window = 64;

// Discovery messages have QoS 0 (see RetainedTopicSync), so the broker does not acknowledge them. Sent without a limit,
// they would fill the socket, and command results would wait behind megabytes on a slow link. So every 40th bulk
// message is a checkpoint, which is sent with the readings' QoS. Its acknowledgement confirms all 40.
constexpr size_t checkpoint_interval = 40;
constexpr size_t max_unconfirmed_bulk = 3 * checkpoint_interval;

}  // namespace

void Outbox::disconnected() {
    move_to_backlog(Instant::max());
    std::erase_if(urgent_, [](const UrgentMessage& urgent) { return urgent.message.retain; });
    for (auto entry = in_flight_.rbegin(); entry != in_flight_.rend(); ++entry) {
        if (auto& message = entry->second.to_resend) urgent_.push_front({std::move(*message), true});
    }
    in_flight_.clear();
    in_flight_by_qos_ = {};
    bulk_.clear();
    unconfirmed_bulk_ = 0;
    set_batch({});
    window_ = 0;
}

bool Outbox::acknowledged(uint64_t id, bool refused) {
    const auto entry = in_flight_.extract(id);
    if (!entry) return false;
    const auto& message = entry.mapped();
    --in_flight_by_qos_.at(static_cast<size_t>(message.qos));
    if (refused) ++dropped_;
    if (message.is_checkpoint) unconfirmed_bulk_ -= checkpoint_interval;
    if (message.is_from_batch && ++batch_acknowledged_ == batch_.messages.size()) {
        callbacks_.on_batch_delivered(batch_.serial);
        set_batch({});
    }
    return message.qos > 0;
}

void Outbox::add_urgent(OutgoingMessage message, bool resend) {
    if (message.retain && !is_connected()) return;
    if (urgent_.size() >= max_urgent && !message.retain) {
        ++dropped_;
        return;
    }
    urgent_.push_back({std::move(message), resend});
}

void Outbox::add_reading(const Reading& reading, Instant now) {
    // It is queued even without a connection. If one is made in the next moment, that saves a write to the disk.
    readings_.push_back({reading.device, reading.group, payload::state_payload(reading), now});
}

void Outbox::set_batch(store::Batch batch) {
    for (auto& [id, message] : in_flight_) message.is_from_batch = false;
    batch_ = std::move(batch);
    batch_sent_ = batch_acknowledged_ = 0;
}

bool Outbox::has_room(int qos, Share share) const {
    const size_t window = qos == 0 ? qos_0_window : window_;
    return in_flight_by_qos_.at(static_cast<size_t>(qos)) < (share == Share::half ? (window + 1) / 2 : window);
}

Outbox::InFlightMessage& Outbox::send(const OutgoingMessage& message) {
    ++in_flight_by_qos_.at(static_cast<size_t>(message.qos));
    last_id_ = last_id_ % UINT32_MAX + 1;  // Paho carries the id in a pointer, which may have only 32 bits
    callbacks_.publish(message, last_id_);
    return in_flight_[last_id_] = {message.qos};
}

Outbox::InFlightMessage& Outbox::send_state(const config::Device& device, size_t group, const std::string& payload) {
    return send({prefix_ + "/" + device.name() + "/state/" + device.groups()[group].name, payload, true, qos_});
}

void Outbox::send_queued() {
    if (!is_connected()) return;
    send_urgent();
    for (; !readings_.empty() && has_room(qos_, Share::whole); readings_.pop_front()) {
        auto& reading = readings_.front();
        repeats_.erase({reading.device->name(), reading.group});
        auto& sent = send_state(*reading.device, reading.group, reading.payload);
        sent.reading = std::move(reading);
    }
    // A repeat carries the newest values, so it must not overtake older readings that are still queued.
    if (readings_.empty()) send_repeats();
    send_bulk();
    // The backlog always uses QoS 1, because its messages are deleted once they are acknowledged.
    for (; batch_sent_ < batch_.messages.size() && has_room(1, Share::half); ++batch_sent_) {
        auto& message = batch_.messages[batch_sent_];
        send({prefix_ + "/" + message.topic, std::move(message.payload), false, 1}).is_from_batch = true;
    }
}

void Outbox::send_urgent() {
    for (; !urgent_.empty(); urgent_.pop_front()) {
        auto& [message, resend] = urgent_.front();
        // A flood of commands causes a flood of results, which must not keep the readings out.
        const bool is_flood = urgent_.size() > window_ && !readings_.empty();
        if (!has_room(message.qos, is_flood ? Share::half : Share::whole)) return;
        auto& sent = send(message);
        if (resend) sent.to_resend = std::move(message);
    }
}

void Outbox::send_repeats() {
    while (!repeats_.empty() && has_room(qos_, Share::half)) {
        const auto [device, group] = *repeats_.begin();
        repeats_.erase(repeats_.begin());
        // A reload may have removed the device or changed its model meanwhile.
        const auto snapshot = values_.snapshot(device);
        if (!snapshot || group >= snapshot->readings.size() || !snapshot->readings[group]) continue;
        send_state(*snapshot->device, group, payload::state_payload(*snapshot->readings[group]));
    }
}

void Outbox::send_bulk() {
    for (; !bulk_.empty() && unconfirmed_bulk_ < max_unconfirmed_bulk; bulk_.pop_front()) {
        auto& message = bulk_.front();
        const bool is_checkpoint = (unconfirmed_bulk_ + 1) % checkpoint_interval == 0;
        if (is_checkpoint) message.qos = qos_;
        if (!has_room(message.qos, Share::half)) return;
        send(message).is_checkpoint = is_checkpoint;
        ++unconfirmed_bulk_;
    }
}

void Outbox::add_to_backlog(PendingReading& reading) const {
    const auto& device = *reading.device;
    callbacks_.add_to_backlog(
        {device.name() + "/backlog/" + device.groups()[reading.group].name, std::move(reading.payload)});
}

void Outbox::move_to_backlog(Instant cutoff) {
    for (auto& [id, message] : in_flight_) {
        if (!message.reading || message.reading->added_at > cutoff) continue;
        add_to_backlog(*message.reading);
        message.reading.reset();
    }
    for (; !readings_.empty() && readings_.front().added_at <= cutoff; readings_.pop_front()) {
        auto& reading = readings_.front();
        repeat_reading(reading.device->name(), reading.group);  // the state topic still lacks it
        add_to_backlog(reading);
    }
}

std::optional<Instant> Outbox::oldest_pending_reading() const {
    for (const auto& [id, message] : in_flight_) {
        if (message.reading) return message.reading->added_at;
    }
    return readings_.empty() ? std::nullopt : std::optional(readings_.front().added_at);
}

}  // namespace meterbridge::mqtt
