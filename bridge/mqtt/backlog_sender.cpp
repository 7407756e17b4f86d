#include "bridge/mqtt/backlog_sender.h"

#include <utility>

namespace meterbridge::mqtt {

namespace {

/// A copy that is dropped from the backlog leaves its key behind, so the keys need a limit.
constexpr size_t max_originals_delivered = 4096;

uint64_t key_of(const store::StoredMessage& copy) { return stable_hash(copy.topic + copy.payload); }

}  // namespace

void BacklogSender::set_batch(store::Batch batch) {
    batch_ = std::move(batch);
    taken_ = answered_ = 0;
    refused_ids_.clear();
}

void BacklogSender::disconnected() {
    set_batch({});
    originals_in_flight_.clear();
}

std::optional<store::StoredMessage> BacklogSender::take_next() {
    while (taken_ < batch_.messages.size()) {
        auto& message = batch_.messages[taken_];
        const auto key = key_of(message);
        if (originals_in_flight_.contains(key)) break;
        ++taken_;
        if (originals_delivered_.erase(key) == 0) return std::move(message);
        answered(batch_.serial, message.id, false);
    }
    return std::nullopt;
}

void BacklogSender::answered(uint64_t batch_serial, int64_t id, bool refused) {
    if (batch_serial != batch_.serial) return;
    if (refused) refused_ids_.insert(id);
    if (++answered_ < batch_.messages.size()) return;
    on_answered_(batch_.serial, std::move(refused_ids_));
    set_batch({});
}

uint64_t BacklogSender::copied_in_flight(const store::StoredMessage& copy) {
    return *originals_in_flight_.insert(key_of(copy)).first;
}

void BacklogSender::original_answered(uint64_t key, bool refused) {
    originals_in_flight_.erase(key);
    if (originals_delivered_.size() >= max_originals_delivered) originals_delivered_.clear();
    if (!refused) originals_delivered_.insert(key);
}

}  // namespace meterbridge::mqtt
