#pragma once

#include <functional>
#include <map>

#include "bridge/store/store.h"

namespace meterbridge::store {

/// Chooses which messages of the backlog are offered to the broker next. Normally those are simply the oldest.
///
/// A message that the broker refuses stays in the backlog, and must not hold up other topics: if an access rule denies
/// the stored readings, the events behind them still have to arrive. So the cursor passes over that topic, and now and
/// then offers one of its messages alone:
///
///   1. the oldest. If the broker takes it, the topic is open again, and the cursor goes back for the rest.
///   2. if not, the oldest that has never been offered. If the broker takes that, it refuses only certain messages,
///      such as very long ones, and the cursor goes back for the others.
class BacklogCursor {
public:
    /// Returns the oldest messages that fit the query.
    using Find = std::function<std::vector<StoredMessage>(const BacklogQuery&)>;

    /// May be empty although more is to come, if all the messages that it looked at had to be passed over.
    std::vector<StoredMessage> next_batch(const Find& find, Instant now);
    /// Takes the broker's answer to that batch: the ids of the messages that it refused, and their topics.
    void batch_answered(const std::map<int64_t, std::string>& refused, Instant now);
    /// When `next_batch` may have more, even if no message is added.
    Instant next_batch_at() const;

private:
    struct RefusedTopic {
        int64_t first_id = 0;  ///< of the messages that were refused
        int64_t last_id = 0;
        bool refuses_all = true;
        int refusals = 0;
        Instant retry_at;
        bool oldest_was_refused = false;  ///< so step 2 is next
    };
    struct Retry {
        std::string topic;
        int64_t id = 0;
    };

    bool must_pass_over(const StoredMessage& message) const;
    void retry_answered(const Retry& retry, bool refused, Instant now);
    static void back_off(RefusedTopic& topic, Instant now);

    int64_t position_ = 0;  ///< messages with ids up to this one have been offered or passed over
    bool at_end_ = true;
    std::map<std::string, RefusedTopic> refused_;
    std::optional<Retry> retry_;  ///< set if that is what the last batch was
};

}  // namespace meterbridge::store
