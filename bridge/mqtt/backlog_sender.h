#pragma once

#include <functional>
#include <set>

#include "bridge/store/store_thread.h"

namespace meterbridge::mqtt {

/// Keeps track of the batch of the backlog that is being delivered.
///
/// It also prevents duplicates. A reading whose acknowledgement is late is copied to the backlog while it is still in
/// flight on its state topic. If the acknowledgement comes after all, the copy counts as delivered, and is not sent.
class BacklogSender {
public:
    using OnAnswered = std::function<void(uint64_t batch_serial, std::set<int64_t> refused_ids)>;

    /// `on_answered` is called when the broker has answered every message of a batch.
    explicit BacklogSender(OnAnswered on_answered) : on_answered_(std::move(on_answered)) {}

    /// Replaces the batch.
    void set_batch(store::Batch batch);
    void disconnected();

    /// Takes the message that is to be sent next. Empty if there is none, or if it has to wait.
    std::optional<store::StoredMessage> take_next();
    /// Ignores the answer to a message of an earlier batch.
    void answered(uint64_t batch_serial, int64_t id, bool refused);
    uint64_t batch_serial() const { return batch_.serial; }

    /// Records that `copy` is the copy of a reading in flight. Returns the key for `original_answered`.
    uint64_t copied_in_flight(const store::StoredMessage& copy);
    void original_answered(uint64_t key, bool refused);

private:
    OnAnswered on_answered_;
    store::Batch batch_;
    size_t taken_ = 0;
    size_t answered_ = 0;
    std::set<int64_t> refused_ids_;
    std::set<uint64_t> originals_in_flight_;
    std::set<uint64_t> originals_delivered_;
};

}  // namespace meterbridge::mqtt
