#pragma once

#include <deque>
#include <filesystem>
#include <map>
#include <optional>
#include <vector>

#include "bridge/base/descriptor.h"
#include "bridge/core/device_state.h"
#include "bridge/store/database.h"

namespace meterbridge::store {

/// A message that waits for the broker.
struct StoredMessage {
    std::string topic;  ///< under the prefix
    std::string payload;
    WallTime time;
    int64_t id = 0;
};

struct BacklogLimits {
    int64_t max_bytes = 0;
    Duration max_age{};
};

/// A device's name and a point's.
using PointKey = std::pair<std::string, std::string>;

/// What is written in one transaction.
struct Changes {
    std::deque<StoredMessage> messages;
    PersistedStates memories;
    std::map<PointKey, std::optional<PendingSwitchBack>> switch_backs;  ///< nothing erases one
    int64_t delivered_through = 0;

    bool empty() const {
        return messages.empty() && memories.empty() && switch_backs.empty() && delivered_through == 0;
    }
};

/// The state folder's database. Everything here throws DatabaseError.
class Store {
public:
    static constexpr int64_t format_version = 1;
    static std::filesystem::path file_in(const std::filesystem::path& folder) { return folder / "meterbridge.db"; }
    /// Renames a damaged database, and returns its new name.
    static std::filesystem::path set_aside(const std::filesystem::path& folder, WallTime now);

    explicit Store(const std::filesystem::path& folder);

    /// Whether the database was made when it was opened.
    bool is_new() const { return is_new_; }
    bool has_moved() const { return database_.has_moved(); }

    PersistedStates memories();
    std::vector<PendingSwitchBack> switch_backs();
    /// The oldest messages after the one with the id `after`.
    std::vector<StoredMessage> oldest(int64_t after, int64_t max);

    void write(const Changes& changes);
    /// Drops the oldest messages until the backlog is within its limits. Returns how many.
    int64_t trim(const BacklogLimits& limits, WallTime now);
    /// Moves the times of the messages written since it was opened, as the wall clock has stepped.
    void shift_times(Duration step);

    int64_t message_count();
    int64_t bytes_used();

private:
    int64_t first_id();
    int64_t last_id();
    void write_memory(const std::string& device, const PersistedDeviceState& memory);

    Descriptor lock_;
    Database database_;
    bool is_new_ = false;
    int64_t last_inherited_id_ = 0;
};

}  // namespace meterbridge::store
