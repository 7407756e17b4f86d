#include "bridge/store/store.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>

#include <algorithm>
#include <cerrno>

#include "bridge/base/text.h"

namespace meterbridge::store {
namespace {

// Times are milliseconds since 1970. A change to this needs a new format version and a migration from each older one.
constexpr const char* first_format = R"(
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

/// Keeps a stored time, however damaged, within what a WallTime holds.
WallTime stored_time(int64_t milliseconds) {
    return from_unix_ms(std::clamp<int64_t>(milliseconds, 0, 8'000'000'000'000));
}

}  // namespace

std::filesystem::path Store::set_aside(const std::filesystem::path& folder, WallTime now) {
    const auto file = file_in(folder).string();
    auto kept = fmt::format("{}.damaged-{}", file, to_unix_ms(now));
    for (const auto* ending : {"", "-wal", "-shm"}) {
        std::error_code failure;
        std::filesystem::rename(file + ending, kept + ending, failure);
        if (failure && *ending == 0)
            throw DatabaseError("it is damaged, and cannot be renamed: " + error_text(failure.value()), false);
    }
    return kept;
}

Store::Store(const std::filesystem::path& folder) : lock_(lock_folder(folder)), database_(file_in(folder)) {
    const auto version = database_.integer("PRAGMA user_version");
    if (version > format_version) {
        throw DatabaseError(fmt::format("it has format {}, from a later release, and is left as it is", version),
                            false);
    }
    database_.keep_side_files();
    is_new_ = version == 0;
    if (is_new_) database_.script("PRAGMA auto_vacuum = INCREMENTAL");
    database_.script(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -256;"
        "PRAGMA wal_autocheckpoint = 256; PRAGMA journal_size_limit = 1048576");
    if (is_new_) database_.script(first_format);
    last_inherited_id_ = last_id();
}

PersistedStates Store::memories() {
    PersistedStates all;
    for (auto row = database_.prepare("SELECT name, identity, log_cursor FROM devices"); row.next();) {
        auto& memory = all[row.text(0)];
        memory.owner = row.text(1);
        if (row.is_null(2)) continue;
        auto& cursor = memory.cursor.emplace();
        for (const auto& hash : split(row.text(2), ' ')) {
            if (!hash.empty()) cursor.push_back(std::strtoull(hash.c_str(), nullptr, 16));
        }
    }
    for (auto row = database_.prepare("SELECT device, point, value, time FROM baselines"); row.next();) {
        all[row.text(0)].baselines[row.text(1)] = {row.real(2), stored_time(row.integer(3))};
    }
    return all;
}

std::vector<PendingSwitchBack> Store::switch_backs() {
    std::vector<PendingSwitchBack> all;
    for (auto row = database_.prepare("SELECT device, point, identity, value, due, hold FROM duties"); row.next();) {
        all.push_back({row.text(0), row.text(1), row.text(2), row.integer(3) != 0, stored_time(row.integer(4)),
                       stored_time(row.integer(5)).time_since_epoch()});
    }
    return all;
}

std::vector<StoredMessage> Store::oldest(int64_t after, int64_t max) {
    std::vector<StoredMessage> messages;
    auto row = database_.prepare("SELECT topic, payload, time, id FROM backlog WHERE id > ? ORDER BY id LIMIT ?");
    for (row.with(after, max); row.next();)
        messages.push_back({row.text(0), row.text(1), stored_time(row.integer(2)), row.integer(3)});
    return messages;
}

void Store::write_memory(const std::string& device, const PersistedDeviceState& memory) {
    Strings hashes;
    for (const auto hash : memory.cursor.value_or(LogCursor())) hashes.push_back(fmt::format("{:x}", hash));
    database_.run("REPLACE INTO devices VALUES (?, ?, iif(?, ?, NULL))", device, memory.owner,
                  int64_t{memory.cursor ? 1 : 0}, joined(hashes, " "));
    database_.run("DELETE FROM baselines WHERE device = ?", device);
    auto insert = database_.prepare("INSERT INTO baselines VALUES (?, ?, ?, ?)");
    for (const auto& [point, baseline] : memory.baselines)
        insert.with(device, point, baseline.value, to_unix_ms(baseline.time)).next();
}

void Store::write(const Changes& changes) {
    const Database::Rollback unless_committed(database_);
    // Any commit outlives a crash of the program. A duty must also outlive a power cut.
    database_.script(changes.switch_backs.empty() ? "PRAGMA synchronous = NORMAL; BEGIN"
                                                  : "PRAGMA synchronous = FULL; BEGIN");
    if (changes.delivered_through > 0) database_.run("DELETE FROM backlog WHERE id <= ?", changes.delivered_through);
    auto insert = database_.prepare("INSERT INTO backlog (time, topic, payload) VALUES (?, ?, ?)");
    for (const auto& message : changes.messages)
        insert.with(to_unix_ms(message.time), message.topic, message.payload).next();
    for (const auto& [device, memory] : changes.memories) write_memory(device, memory);
    for (const auto& [key, switch_back] : changes.switch_backs) {
        database_.run("DELETE FROM duties WHERE device = ? AND point = ?", key.first, key.second);
        if (!switch_back) continue;
        database_.run("INSERT INTO duties VALUES (?, ?, ?, ?, ?, ?)", switch_back->device, switch_back->point,
                      switch_back->owner, int64_t{switch_back->value ? 1 : 0}, to_unix_ms(switch_back->due),
                      int64_t{switch_back->duration / 1ms});
    }
    database_.script("COMMIT");
    if (changes.delivered_through > 0 && database_.integer("PRAGMA freelist_count") > 256)
        database_.script("PRAGMA incremental_vacuum(1024)");
}

int64_t Store::trim(const BacklogLimits& limits, WallTime now) {
    const auto before = message_count();
    if (before == 0) return 0;
    const auto young = database_.integer("SELECT id FROM backlog WHERE time >= ? ORDER BY id LIMIT 1",
                                         to_unix_ms(now - limits.max_age));
    if (young != first_id()) database_.run("DELETE FROM backlog WHERE id < ?", young > 0 ? young : INT64_MAX);
    while (message_count() > 0 && bytes_used() > limits.max_bytes) {
        database_.run("DELETE FROM backlog WHERE id <= ?", first_id() + message_count() / 100);
    }
    return before - message_count();
}

void Store::shift_times(Duration step) {
    database_.run("UPDATE backlog SET time = time + ? WHERE id > ?", int64_t{step / 1ms}, last_inherited_id_);
}

int64_t Store::first_id() { return database_.integer("SELECT min(id) FROM backlog"); }
int64_t Store::last_id() { return database_.integer("SELECT max(id) FROM backlog"); }

// Messages leave only from the front, so their ids have no gaps; counting them would read the whole table.
int64_t Store::message_count() { return last_id() == 0 ? 0 : last_id() - first_id() + 1; }

int64_t Store::bytes_used() {
    return (database_.integer("PRAGMA page_count") - database_.integer("PRAGMA freelist_count")) *
           database_.integer("PRAGMA page_size");
}

}  // namespace meterbridge::store
