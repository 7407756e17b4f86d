#include "bridge/mqtt/outbox.h"

#include <algorithm>

#include "bridge/mqtt/packet_size.h"
#include "bridge/mqtt/reason_codes.h"

namespace meterbridge::mqtt {

namespace {

constexpr size_t max_urgent = 16384;
/// The broker sets no limit at QoS 0. This one bounds the messages that wait inside the client for its socket.
constexpr size_t qos_0_window = 64;

// Most discovery messages have QoS 0 (see DeviceAnnouncer), so the broker does not acknowledge them. Sent without a
// limit, they would fill the socket, and command results would wait behind megabytes on a slow link. So every 40th bulk
// message is a checkpoint, which is sent with the readings' QoS. Its acknowledgement confirms all 40.
constexpr size_t checkpoint_interval = 40;
constexpr size_t max_unconfirmed_bulk = 3 * checkpoint_interval;

bool is_about_rate(int code) {
    return code == reason_code::quota_exceeded || code == reason_code::message_rate_too_high;
}

bool is_deletion(const OutgoingMessage& message) { return message.retain && message.payload.empty(); }

}  // namespace

Outbox::Outbox(std::string prefix, int qos, const Clock& clock, Callbacks callbacks)
    : prefix_(std::move(prefix)),
      qos_(qos),
      clock_(clock),
      callbacks_(std::move(callbacks)),
      backlog_(callbacks_.on_batch_answered) {}

// ---- The connection

void Outbox::connected(const BrokerLimits& limits, bool retain) {
    connected_ = true;
    limits_ = limits;
    retain_ = retain;
}

void Outbox::disconnected(int code) {
    move_to_backlog(Instant::max());
    if (is_about_rate(code)) {
        throttle_.on_complaint(clock_.now());
    } else {
        for (const auto& [id, entry] : in_flight_) {
            if (quarantine_.suspect(entry.message)) break;
        }
        quarantine_.on_disconnected(clock_.now());
    }
    std::erase_if(urgent_, [](const Entry& urgent) { return urgent.message.retain; });
    for (auto entry = in_flight_.rbegin(); entry != in_flight_.rend(); ++entry) {
        if (entry->second.resend) urgent_.push_front(std::move(entry->second));
    }
    in_flight_.clear();
    in_flight_by_qos_ = {};
    retries_.clear_retained();
    values_.drop_messages(Instant::max());
    bulk_.clear();
    unconfirmed_bulk_ = 0;
    backlog_.disconnected();
    round_trip_ = {};
    connected_ = false;
}

bool Outbox::acknowledged(const Acknowledged& answer, Instant received_at) {
    auto node = in_flight_.extract(answer.id);
    if (!node) return false;
    auto& entry = node.mapped();
    const int qos = entry.message.qos;
    const bool refused = answer.refusal.has_value();
    --in_flight_by_qos_.at(static_cast<size_t>(qos));
    round_trip_.acknowledged(answer.id, received_at);
    if (entry.is_checkpoint) unconfirmed_bulk_ -= checkpoint_interval;
    if (entry.copy_in_backlog) backlog_.original_answered(*entry.copy_in_backlog, refused);
    if (entry.from_backlog) backlog_.answered(entry.from_backlog->batch_serial, entry.from_backlog->id, refused);
    if (entry.part_of && !refused) --entry.part_of->undelivered;
    if (refused) {
        quarantine_.on_refused(entry.message.topic, clock_.now());
        if (is_about_rate(answer.refusal->code)) throttle_.on_complaint(clock_.now());
        on_refused(std::move(entry), *answer.refusal);
    } else if (entry.refusals > 0 && qos > 0) {
        callbacks_.on_no_longer_refused(entry.message.topic);
    }
    return qos > 0;
}

void Outbox::on_refused(Entry entry, const Refusal& refusal) {
    callbacks_.on_refused(entry.message.topic, refusal);
    if (entry.from_backlog) return;  // the store offers it again
    if (entry.reading) add_to_backlog(entry.message, *entry.reading);
    // Trying an old `online` again must not undo the `offline` that has followed it.
    const auto has_same_topic = [&](const auto& later) { return later.second.message.topic == entry.message.topic; };
    if (entry.message.retain && std::ranges::any_of(in_flight_, has_same_topic)) return;
    // A topic that a command's sender has chosen is not tried again, because the broker may hang up each time.
    const bool may_retry = entry.message.retain || entry.resend;
    if (!may_retry || !retries_.add({std::move(entry.message), entry.refusals + 1}, clock_.now())) ++dropped_;
}

// ---- Adding messages

void Outbox::add_urgent(OutgoingMessage message, bool resend) {
    if (message.retain && !is_connected()) return;
    if (urgent_.size() >= max_urgent && !message.retain) {
        ++dropped_;
        return;
    }
    urgent_.push_back({std::move(message), resend});
}

OutgoingMessage Outbox::retained(RetainedMessage message) const {
    return {std::move(message.topic), std::move(message.payload), true, qos_};
}

void Outbox::add_reading(const Reading& reading, ReadingMessages messages) {
    // It is queued even without a connection. If one is made in the next moment, that saves a write to the disk.
    PendingReading pending{reading.device,   reading.group, reading.time,
                           reading.taken_at, clock_.now(),  std::move(messages.backlog_payload)};
    ValuesInTransitPtr in_transit;
    if (messages.main) {
        readings_.push_back({retained(std::move(*messages.main)), std::move(pending), messages.is_complete});
    } else {
        in_transit = std::make_shared<ValuesInTransit>(
            ValuesInTransit{backlog_copy({}, pending), reading.time, reading.taken_at, messages.others.size()});
    }
    if (!messages.others.empty()) values_.add(std::move(messages.others), in_transit, clock_.now(), overdue_before());
}

bool Outbox::drop_outdated() {
    std::erase_if(bulk_, is_deletion);
    const bool had_values = !values_.empty();
    values_.drop_messages(Instant::max());
    return retries_.clear_retained() || had_values;
}

// ---- Sending

bool Outbox::has_room(int qos, Share share) const {
    if (share == Share::half && clock_.now() < throttle_.ready_at()) return false;
    const auto sent_qos = static_cast<size_t>(allowed_qos(qos));
    const size_t window = sent_qos == 0 ? qos_0_window : limits_.window;
    return in_flight_by_qos_.at(sent_qos) < (share == Share::half ? (window + 1) / 2 : window);
}

bool Outbox::send(Entry entry) {
    auto& message = entry.message;
    message.qos = allowed_qos(message.qos);
    if (const auto size = packet_size(message); size > limits_.max_packet_bytes) {
        callbacks_.on_too_large(message.topic, size, limits_.max_packet_bytes);
        if (!entry.from_backlog) ++dropped_;
        return false;
    }
    if (message.retain) entry.refusals += retries_.supersede(message.topic);
    if (quarantine_.holds_back(message.topic, clock_.now())) {
        if (message.qos > 0) on_refused(std::move(entry), {reason_code::unspecified_error, "it closes the connection"});
        return false;
    }
    ++in_flight_by_qos_.at(static_cast<size_t>(message.qos));
    last_id_ = last_id_ % UINT32_MAX + 1;  // Paho carries the id in a pointer, which may have only 32 bits
    if (!entry.reading) throttle_.on_sent(clock_.now());
    if (message.qos > 0) round_trip_.sent(last_id_, clock_.now());
    if (retain_ || is_deletion(message)) {
        callbacks_.publish(message, last_id_);
    } else {
        callbacks_.publish({message.topic, message.payload, false, message.qos, message.correlation}, last_id_);
    }
    in_flight_[last_id_] = std::move(entry);
    return true;
}

void Outbox::send_queued() {
    if (!is_connected()) return;
    send_urgent();
    for (; !readings_.empty() && has_room(qos_, Share::whole); readings_.pop_front()) {
        auto& [message, reading, is_complete] = readings_.front();
        if (is_complete) repeats_.erase({reading.device->name(), reading.group});
        send({.message = std::move(message), .reading = std::move(reading)});
    }
    // A repeat carries the newest values, so it must not overtake older readings that are still queued.
    if (readings_.empty()) send_repeats();
    const auto last_id_before = last_id_;
    if (values_go_first_) send_values();
    send_retries();
    send_bulk();
    send_backlog();
    send_values();
    if (last_id_ != last_id_before) values_go_first_ = !values_go_first_;
}

void Outbox::send_urgent() {
    for (; !urgent_.empty(); urgent_.pop_front()) {
        // A flood of commands causes a flood of results, which must not keep the readings out.
        const bool is_flood = urgent_.size() > limits_.window && !readings_.empty();
        if (!has_room(urgent_.front().message.qos, is_flood ? Share::half : Share::whole)) return;
        send(std::move(urgent_.front()));
    }
}

void Outbox::send_repeats() {
    while (!repeats_.empty() && has_room(qos_, Share::half)) {
        const auto [device, group] = *repeats_.begin();
        repeats_.erase(repeats_.begin());
        auto messages = callbacks_.repeat(device, group);
        if (messages.main) send({retained(std::move(*messages.main))});
        values_.add(std::move(messages.others), nullptr, clock_.now(), overdue_before());
    }
}

void Outbox::send_values() {
    while (!values_.empty() && has_room(qos_, Share::half)) {
        auto item = values_.take_next();
        send({.message = retained(std::move(item.message)), .part_of = std::move(item.reading)});
    }
}

void Outbox::send_retries() {
    while (retries_.next_due() <= clock_.now() && has_room(1, Share::half)) {
        auto [message, refusals] = retries_.take_next();
        const bool resend = !message.retain;
        send({std::move(message), resend, refusals});
    }
}

void Outbox::send_bulk() {
    for (; !bulk_.empty() && unconfirmed_bulk_ < max_unconfirmed_bulk; bulk_.pop_front()) {
        auto& message = bulk_.front();
        const bool is_checkpoint = (unconfirmed_bulk_ + 1) % checkpoint_interval == 0;
        if (is_checkpoint) message.qos = qos_;
        if (!has_room(message.qos, Share::half)) return;
        if (send({.message = std::move(message), .is_checkpoint = is_checkpoint})) ++unconfirmed_bulk_;
    }
}

void Outbox::send_backlog() {
    // The backlog uses QoS 1 whatever is configured, because its messages are deleted once they are acknowledged.
    while (has_room(1, Share::half)) {
        auto stored = backlog_.take_next();
        if (!stored) return;
        const PlaceInBacklog place{backlog_.batch_serial(), stored->id};
        if (!send({.message = {prefix_ + "/" + stored->topic, std::move(stored->payload), false, 1},
                   .from_backlog = place}))
            backlog_.answered(place.batch_serial, place.id, true);
    }
}

// ---- Moving readings to the backlog

store::StoredMessage Outbox::backlog_copy(const OutgoingMessage& message, const PendingReading& reading) {
    return {reading.device->name() + "/backlog/" + reading.device->groups()[reading.group].name,
            reading.backlog_payload.empty() ? message.payload : reading.backlog_payload};
}

void Outbox::add_to_backlog(const OutgoingMessage& message, const PendingReading& reading) const {
    callbacks_.add_to_backlog(backlog_copy(message, reading), reading.time, reading.taken_at);
}

void Outbox::move_overdue_to_backlog() { move_to_backlog(overdue_before()); }

void Outbox::move_to_backlog(Instant cutoff) {
    for (auto& [id, entry] : in_flight_) {
        if (!entry.reading || entry.reading->added_at > cutoff) continue;
        auto copy = backlog_copy(entry.message, *entry.reading);
        entry.copy_in_backlog = backlog_.copied_in_flight(copy);
        callbacks_.add_to_backlog(std::move(copy), entry.reading->time, entry.reading->taken_at);
        entry.reading.reset();
    }
    for (; !readings_.empty() && readings_.front().reading.added_at <= cutoff; readings_.pop_front()) {
        const auto& [message, reading, is_complete] = readings_.front();
        repeat_reading(reading.device->name(), reading.group);  // the state topic still lacks it
        add_to_backlog(message, reading);
    }
    for (const auto& reading : values_.take_overdue_readings(cutoff))
        callbacks_.add_to_backlog(std::move(reading->backlog_copy), reading->time, reading->taken_at);
    if (!is_connected()) values_.drop_messages(cutoff);  // the session repeats all values when it connects
}

Instant Outbox::next_due() const {
    auto send_at = is_connected() && has_room(1, Share::half) ? retries_.next_due() : Instant::max();
    if (clock_.now() < throttle_.ready_at()) send_at = throttle_.ready_at();
    if (const auto added_at = values_.oldest_reading_at())
        send_at = std::min(send_at, *added_at + round_trip_.timeout());
    const auto overdue_at = [&](const PendingReading& oldest) {
        return std::min(send_at, oldest.added_at + round_trip_.timeout());
    };
    for (const auto& [id, entry] : in_flight_) {
        if (entry.reading) return overdue_at(*entry.reading);
    }
    return readings_.empty() ? send_at : overdue_at(readings_.front().reading);
}

}  // namespace meterbridge::mqtt
