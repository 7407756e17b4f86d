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
#include "bridge/store/id_set.h"

namespace meterbridge::store {

/// A moment on the monotonic clock of one boot.
struct Uptime {
    std::string boot;
    Instant instant;
};

/// By the id of the boot; see TimeCorrector.
using ClockReferences = std::map<std::string, Timestamp>;

/// A message in the backlog, waiting for the broker.
struct StoredMessage {
    std::string topic;  ///< without the prefix
    std::string payload;
    WallTime time;   ///< when it was stored; the store sets it
    int64_t id = 0;  ///< rises with each message; the store sets it
    /// When the reading or event happened, if the time in `payload` may be wrong. The store sets it.
    std::optional<Uptime> uptime;
};

struct BacklogQuery {
    int64_t after_id = 0;
    int64_t max_count = 0;
    std::string topic;  ///< empty for any topic
};

struct BacklogLimits {
    int64_t max_bytes = 0;
    Duration max_age{};
};

/// Everything in the store but the backlog's messages.
struct StoredState {
    PersistedStates device_states;
    CountersByDevice counters;
    std::map<PointKey, SwitchBacks> switch_backs;
    /// A moment by the clock that the backlog's times are in. After a restart it shows whether that clock was wrong.
    std::optional<Timestamp> backlog_clock;
    ClockReferences clock_references;
    Publications publications;

    bool empty() const { return !backlog_clock && has_only_backlog_clock(); }
    /// Whether all its other parts are empty.
    bool has_only_backlog_clock() const {
        return device_states.empty() && counters.empty() && switch_backs.empty() && clock_references.empty() &&
               publications.empty();
    }
};

/// What is written in one transaction.
struct Changes {
    std::deque<StoredMessage> messages;
    StoredState state;  ///< each entry replaces the stored one, so an empty list erases a point's timers
    IdSet delivered;    ///< the messages to delete
    /// Any transaction survives a crash of the program. With this it also survives a power cut, but takes longer.
    bool sync = false;
    /// Nothing follows, so the database is to hold everything, and a copy of that one file is a whole backup.
    bool is_last = false;

    bool empty() const { return messages.empty() && state.empty() && delivered.empty() && !is_last; }
};

/// An open store: the backlog, and the state that must survive a restart. Any call may wait for the disk, and throws
/// DatabaseError if it fails. StoreThread is the only user.
class Store {
public:
    virtual ~Store() = default;

    /// Whether opening it created it.
    virtual bool is_new() const = 0;
    /// Whether its file has been deleted or replaced since it was opened.
    virtual bool has_moved() const = 0;

    virtual StoredState read_state() = 0;
    virtual std::vector<StoredMessage> oldest(const BacklogQuery& query) = 0;
    virtual int64_t message_count() = 0;
    virtual int64_t bytes_used() = 0;
    /// How many messages have turned out to be damaged, and were dropped, since the last call.
    virtual int64_t take_damaged_count() = 0;

    /// Writes all of `changes` or none.
    virtual void write(const Changes& changes) = 0;
    /// Drops the oldest messages until the rest are no older than `oldest_kept`, and take no more than `max_bytes`.
    /// Returns how many it dropped.
    virtual int64_t trim(WallTime oldest_kept, int64_t max_bytes) = 0;
    /// Adds `shift` to the times of the messages, but makes none later than `now`.
    virtual void shift_times(Duration shift, WallTime now) = 0;
};

/// Opens the store in a state folder, and creates it if there is none. Throws DatabaseError.
using StoreFactory = std::function<std::unique_ptr<Store>(const std::filesystem::path& folder)>;

}  // namespace meterbridge::store
