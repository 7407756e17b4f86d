#include "bridge/store/sqlite_store.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>

#include <algorithm>
#include <cerrno>

#include "bridge/base/descriptor.h"
#include "bridge/base/text.h"

namespace meterbridge::store {
namespace {

constexpr int64_t format_version = 1;

// Any change to these tables needs a new format version, and a migration from each released one.
// Times are milliseconds since 1970. `duties` holds the switch-back timers, with their `for` in `hold`.
// `identity` is Device::state_owner.
constexpr const char* create_tables = R"(
BEGIN;
CREATE TABLE backlog (id INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER NOT NULL, topic TEXT NOT NULL,
                      payload TEXT NOT NULL);
CREATE TABLE devices (name TEXT PRIMARY KEY, identity TEXT NOT NULL, log_cursor TEXT);
CREATE TABLE baselines (device TEXT, point TEXT, value REAL NOT NULL, time INTEGER NOT NULL,
                        PRIMARY KEY (device, point)) WITHOUT ROWID;
CREATE TABLE duties (device TEXT, point TEXT, identity TEXT NOT NULL, value INTEGER NOT NULL, due INTEGER NOT NULL,
                     hold INTEGER NOT NULL, PRIMARY KEY (device, point));
PRAGMA user_version = 1;
COMMIT;
)";

/// Two bridges on one database would deliver each other's backlog, and switch each other's relays back.
Descriptor lock_folder(const std::filesystem::path& folder) {
    std::error_code failure;
    std::filesystem::create_directories(folder, failure);
    Descriptor lock(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!lock) throw DatabaseError(error_text(failure ? failure.value() : errno), false);
    if (flock(lock.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        throw DatabaseError("another bridge is using its folder", false);
    return lock;
}

/// Clamps the time, because a damaged number could overflow a WallTime.
WallTime stored_time(int64_t milliseconds) {
    return from_unix_ms(std::clamp<int64_t>(milliseconds, 0, 8'000'000'000'000));
}

class SqliteStore final : public Store {
public:
    explicit SqliteStore(const std::filesystem::path& folder);

    bool is_new() const override { return is_new_; }
    bool has_moved() const override { return database_.has_moved(); }
    PersistedStates device_states() override;
    std::vector<PendingSwitchBack> switch_backs() override;
    std::vector<StoredMessage> oldest(int64_t after_id, int64_t max_count) override;
    int64_t message_count() override;
    int64_t bytes_used() override;
    void write(const Changes& changes) override;
    int64_t trim(const BacklogLimits& limits, WallTime now) override;
    void shift_times(Duration step) override;

private:
    int64_t first_id();
    int64_t last_id();
    void write_device_state(const std::string& device, const PersistedDeviceState& state);

    Descriptor lock_;
    Database database_;
    bool is_new_ = false;
    int64_t last_id_at_opening_ = 0;
};

SqliteStore::SqliteStore(const std::filesystem::path& folder)
    : lock_(lock_folder(folder)), database_(database_file(folder)) {
    const auto version = database_.integer("PRAGMA user_version");
    if (version > format_version) {
        throw DatabaseError(fmt::format("it has format {}, from a later release, and is left as it is", version),
                            false);
    }
    database_.persist_wal();
    is_new_ = version == 0;
    if (is_new_) database_.script("PRAGMA auto_vacuum = INCREMENTAL");
    // A small cache (256 KiB) and a short write-ahead log (1 MiB) suit a small board.
    database_.script(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -256;"
        "PRAGMA wal_autocheckpoint = 256; PRAGMA journal_size_limit = 1048576");
    if (is_new_) database_.script(create_tables);
    last_id_at_opening_ = last_id();
}

PersistedStates SqliteStore::device_states() {
    PersistedStates all;
    for (auto row = database_.prepare("SELECT name, identity, log_cursor FROM devices"); row.next();) {
        auto& state = all[row.text(0)];
        state.owner = row.text(1);
        if (row.is_null(2)) continue;
        auto& cursor = state.cursor.emplace();
        for (const auto& hash : split(row.text(2), ' ')) {
            if (!hash.empty()) cursor.push_back(std::strtoull(hash.c_str(), nullptr, 16));
        }
    }
    for (auto row = database_.prepare("SELECT device, point, value, time FROM baselines"); row.next();) {
        all[row.text(0)].baselines[row.text(1)] = {row.real(2), stored_time(row.integer(3))};
    }
    return all;
}

std::vector<PendingSwitchBack> SqliteStore::switch_backs() {
    std::vector<PendingSwitchBack> all;
    for (auto row = database_.prepare("SELECT device, point, identity, value, due, hold FROM duties"); row.next();) {
        all.push_back({row.text(0), row.text(1), row.text(2), row.integer(3) != 0, stored_time(row.integer(4)),
                       stored_time(row.integer(5)).time_since_epoch()});
    }
    return all;
}

std::vector<StoredMessage> SqliteStore::oldest(int64_t after_id, int64_t max_count) {
    std::vector<StoredMessage> messages;
    auto row = database_.prepare("SELECT topic, payload, time, id FROM backlog WHERE id > ? ORDER BY id LIMIT ?");
    for (row.with(after_id, max_count); row.next();)
        messages.push_back({row.text(0), row.text(1), stored_time(row.integer(2)), row.integer(3)});
    return messages;
}

void SqliteStore::write_device_state(const std::string& device, const PersistedDeviceState& state) {
    Strings hashes;
    for (const auto hash : state.cursor.value_or(LogCursor())) hashes.push_back(fmt::format("{:x}", hash));
    database_.run("REPLACE INTO devices VALUES (?, ?, iif(?, ?, NULL))", device, state.owner,
                  int64_t{state.cursor ? 1 : 0}, joined(hashes, " "));
    database_.run("DELETE FROM baselines WHERE device = ?", device);
    auto insert = database_.prepare("INSERT INTO baselines VALUES (?, ?, ?, ?)");
    for (const auto& [point, baseline] : state.baselines)
        insert.with(device, point, baseline.value, to_unix_ms(baseline.time)).next();
}

void SqliteStore::write(const Changes& changes) {
    const Database::Rollback unless_committed(database_);
    // Any commit survives a crash of the program. A switch-back timer must also survive a power cut, so it is synced.
    database_.script(changes.switch_backs.empty() ? "PRAGMA synchronous = NORMAL; BEGIN"
                                                  : "PRAGMA synchronous = FULL; BEGIN");
    if (changes.delivered_through > 0) database_.run("DELETE FROM backlog WHERE id <= ?", changes.delivered_through);
    auto insert = database_.prepare("INSERT INTO backlog (time, topic, payload) VALUES (?, ?, ?)");
    for (const auto& message : changes.messages)
        insert.with(to_unix_ms(message.time), message.topic, message.payload).next();
    for (const auto& [device, state] : changes.device_states) write_device_state(device, state);
    for (const auto& [key, switch_back] : changes.switch_backs) {
        database_.run("DELETE FROM duties WHERE device = ? AND point = ?", key.first, key.second);
        if (!switch_back) continue;
        database_.run("INSERT INTO duties VALUES (?, ?, ?, ?, ?, ?)", switch_back->device, switch_back->point,
                      switch_back->owner, int64_t{switch_back->value ? 1 : 0}, to_unix_ms(switch_back->due),
                      int64_t{switch_back->duration / 1ms});
    }
    database_.script("COMMIT");
    // Once a large backlog has been delivered, give its space back to the file system.
    if (changes.delivered_through > 0 && database_.integer("PRAGMA freelist_count") > 256)
        database_.script("PRAGMA incremental_vacuum(1024)");
}

int64_t SqliteStore::trim(const BacklogLimits& limits, WallTime now) {
    const auto before = message_count();
    if (before == 0) return 0;
    const auto first_to_keep = database_.integer("SELECT id FROM backlog WHERE time >= ? ORDER BY id LIMIT 1",
                                                 to_unix_ms(now - limits.max_age));
    if (first_to_keep != first_id())
        database_.run("DELETE FROM backlog WHERE id < ?", first_to_keep > 0 ? first_to_keep : INT64_MAX);
    // Over the size limit, drop the oldest 1% at a time.
    while (message_count() > 0 && bytes_used() > limits.max_bytes) {
        database_.run("DELETE FROM backlog WHERE id <= ?", first_id() + message_count() / 100);
    }
    return before - message_count();
}

void SqliteStore::shift_times(Duration step) {
    database_.run("UPDATE backlog SET time = time + ? WHERE id > ?", int64_t{step / 1ms}, last_id_at_opening_);
}

int64_t SqliteStore::first_id() { return database_.integer("SELECT min(id) FROM backlog"); }
int64_t SqliteStore::last_id() { return database_.integer("SELECT max(id) FROM backlog"); }

// count(*) would read the whole table. Only the oldest messages are ever deleted, so the ids have no gaps.
int64_t SqliteStore::message_count() { return last_id() == 0 ? 0 : last_id() - first_id() + 1; }

int64_t SqliteStore::bytes_used() {
    return (database_.integer("PRAGMA page_count") - database_.integer("PRAGMA freelist_count")) *
           database_.integer("PRAGMA page_size");
}

}  // namespace

std::unique_ptr<Store> open_sqlite_store(const std::filesystem::path& folder) {
    return std::make_unique<SqliteStore>(folder);
}

std::filesystem::path database_file(const std::filesystem::path& folder) { return folder / "meterbridge.db"; }

std::filesystem::path set_database_aside(const std::filesystem::path& folder, WallTime now) {
    const auto file = database_file(folder).string();
    auto kept = fmt::format("{}.damaged-{}", file, to_unix_ms(now));
    for (const auto* ending : {"", "-wal", "-shm"}) {
        std::error_code failure;
        std::filesystem::rename(file + ending, kept + ending, failure);
        if (failure && *ending == 0)
            throw DatabaseError("it is damaged, and cannot be renamed: " + error_text(failure.value()), false);
    }
    return kept;
}

}  // namespace meterbridge::store
