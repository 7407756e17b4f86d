#pragma once

#include <deque>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "bridge/core/device_state.h"
#include "bridge/store/database.h"

namespace meterbridge::store {

/// A message in the backlog, waiting for the broker.
struct StoredMessage {
    std::string topic;  ///< without the prefix
    std::string payload;
    WallTime time;   ///< when it was stored; the store sets it
    int64_t id = 0;  ///< rises with each message; the store sets it
};

struct BacklogLimits {
    int64_t max_bytes = 0;
    Duration max_age{};
};

/// What is written in one transaction.
struct Changes {
    std::deque<StoredMessage> messages;
    PersistedStates device_states;
    std::map<PointKey, std::optional<PendingSwitchBack>> switch_backs;  ///< an empty one erases the point's timer
    int64_t delivered_through = 0;  ///< messages with ids up to this one are deleted

    bool empty() const {
        return messages.empty() && device_states.empty() && switch_backs.empty() && delivered_through == 0;
    }
};

/// An open store: the backlog, the devices' persisted state and the switch-back timers. Any call may wait for the
/// disk, and throws DatabaseError if it fails. StoreThread is the only user.
class Store {
public:
    virtual ~Store() = default;

    /// Whether opening it created it.
    virtual bool is_new() const = 0;
    /// Whether its file has been deleted or replaced since it was opened.
    virtual bool has_moved() const = 0;

    virtual PersistedStates device_states() = 0;
    virtual std::vector<PendingSwitchBack> switch_backs() = 0;
    /// Up to `max_count` of the oldest messages whose ids are above `after_id`.
    virtual std::vector<StoredMessage> oldest(int64_t after_id, int64_t max_count) = 0;
    virtual int64_t message_count() = 0;
    virtual int64_t bytes_used() = 0;

    /// Writes all of `changes` or none.
    virtual void write(const Changes& changes) = 0;
    /// Drops the oldest messages until the backlog is within its limits. Returns how many it dropped.
    virtual int64_t trim(const BacklogLimits& limits, WallTime now) = 0;
    /// Adds `step` to the times of the messages that were written since the store was opened.
    virtual void shift_times(Duration step) = 0;
};

/// Opens the store in a state folder, and creates it if there is none. Throws DatabaseError.
using StoreFactory = std::function<std::unique_ptr<Store>(const std::filesystem::path& folder)>;

}  // namespace meterbridge::store
