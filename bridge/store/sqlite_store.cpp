#include "bridge/store/sqlite_store.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cerrno>

#include "bridge/base/descriptor.h"
#include "bridge/base/text.h"
#include "bridge/store/state_tables.h"

namespace meterbridge::store {
namespace {

/// Locks a folder for as long as it exists, unless another process has locked it.
class FolderLock {
public:
    explicit FolderLock(const std::filesystem::path& folder)
        : folder_(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)),
          is_held_by_another_(folder_ && flock(folder_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {}
    FolderLock(FolderLock&&) noexcept = default;
    /// Closing alone would leave the folder locked for as long as a child process has a copy of the descriptor.
    ~FolderLock() {
        if (folder_) flock(folder_.get(), LOCK_UN);
    }

    bool is_open() const { return static_cast<bool>(folder_); }
    bool is_held_by_another() const { return is_held_by_another_; }

private:
    Descriptor folder_;
    bool is_held_by_another_;
};

/// Two bridges on one database would deliver each other's backlog, and switch each other's relays back.
FolderLock lock_folder(const std::filesystem::path& folder) {
    const auto failure = create_state_folder(folder);
    FolderLock lock(folder);
    if (!lock.is_open()) throw DatabaseError(error_text(failure ? failure.value() : errno), false);
    if (lock.is_held_by_another())
        throw DatabaseError("another bridge is using its folder", false,
                            "If this bridge is running twice, stop one of the two");
    return lock;
}

class SqliteStore final : public Store {
public:
    explicit SqliteStore(const std::filesystem::path& folder);

    bool is_new() const override { return is_new_; }
    bool has_moved() const override { return database_.has_moved(); }
    StoredState read_state() override { return store::read_state(database_, format_); }
    std::vector<StoredMessage> oldest(const BacklogQuery& query) override;
    int64_t message_count() override;
    int64_t bytes_used() override;
    void write(const Changes& changes) override;
    int64_t trim(WallTime oldest_kept, int64_t max_bytes) override;
    void shift_times(Duration shift, WallTime now) override;

private:
    int64_t first_id();
    void append(const std::deque<StoredMessage>& messages);
    void migrate_if_old();

    FolderLock lock_;
    Database database_;
    int64_t format_;
    bool is_new_;
};

SqliteStore::SqliteStore(const std::filesystem::path& folder)
    : lock_(lock_folder(folder)),
      database_(database_file(folder)),
      format_(database_.integer("PRAGMA user_version")),
      is_new_(format_ == 0) {
    if (format_ > current_format) {
        throw DatabaseError(fmt::format("it has format {}, from a later release, and is left as it is", format_), false,
                            "Install that release again, or restore a backup from before it");
    }
    database_.persist_wal();
    if (is_new_) database_.script("PRAGMA auto_vacuum = INCREMENTAL");
    // A small cache (256 KiB) and a short write-ahead log (1 MiB) suit a small board.
    database_.script(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -256;"
        "PRAGMA wal_autocheckpoint = 256; PRAGMA journal_size_limit = 1048576");
    try {
        migrate_if_old();
    } catch (const DatabaseError& error) {
        // On a full or read-only disk, an old store can still be read. The first write tries again.
        if (is_new_ || error.damaged) throw;
    }
}

void SqliteStore::migrate_if_old() {
    if (format_ < current_format) migrate(database_, format_);
    format_ = current_format;
}

std::vector<StoredMessage> SqliteStore::oldest(const BacklogQuery& query) {
    const auto* source =
        format_ == 1 ? "NULL, NULL FROM backlog" : "boot, uptime FROM backlog LEFT JOIN uptimes USING (id)";
    auto row = database_.prepare(fmt::format(
        "SELECT topic, payload, time, id, {} WHERE id > ? AND ? IN (topic, '') ORDER BY id LIMIT ?", source));
    std::vector<StoredMessage> messages;
    for (row.with(query.after_id, query.topic, query.max_count); row.next();) {
        messages.push_back({row.text(0), row.text(1), stored_time(row.integer(2)), row.integer(3)});
        if (!row.is_null(4))
            messages.back().uptime = {row.text(4), Instant(stored_time(row.integer(5)).time_since_epoch())};
    }
    return messages;
}

void SqliteStore::write(const Changes& changes) {
    migrate_if_old();
    const Database::Rollback unless_committed(database_);
    database_.script(changes.sync ? "PRAGMA synchronous = FULL; BEGIN" : "PRAGMA synchronous = NORMAL; BEGIN");
    for (const auto& [first, last] : changes.delivered.ranges())
        database_.run("DELETE FROM backlog WHERE id BETWEEN ? AND ?", first, last);
    if (!changes.messages.empty()) append(changes.messages);
    write_state(database_, changes.state);
    database_.script("COMMIT");
    // Once a large backlog has been delivered, give its space back to the file system.
    if (!changes.delivered.empty() && database_.integer("PRAGMA freelist_count") > 256)
        database_.script("PRAGMA incremental_vacuum(1024)");
}

void SqliteStore::append(const std::deque<StoredMessage>& messages) {
    auto insert = database_.prepare("INSERT INTO backlog (time, topic, payload) VALUES (?, ?, ?)");
    auto insert_uptime = database_.prepare("INSERT INTO uptimes VALUES (last_insert_rowid(), ?, ?)");
    for (const auto& message : messages) {
        insert.with(to_unix_ms(message.time), message.topic, message.payload).next();
        if (const auto& uptime = message.uptime)
            insert_uptime.with(uptime->boot, int64_t{uptime->instant.time_since_epoch() / 1ms}).next();
    }
}

int64_t SqliteStore::trim(WallTime oldest_kept, int64_t max_bytes) {
    const auto before = message_count();
    if (before == 0) return 0;
    const auto first_to_keep =
        database_.integer("SELECT id FROM backlog WHERE time >= ? ORDER BY id LIMIT 1", to_unix_ms(oldest_kept));
    if (first_to_keep != first_id())
        database_.run("DELETE FROM backlog WHERE id < ?", first_to_keep > 0 ? first_to_keep : INT64_MAX);
    // Over the size limit, drop the oldest 1% at a time.
    while (message_count() > 0 && bytes_used() > max_bytes) {
        database_.run("DELETE FROM backlog WHERE id <= ?", first_id() + message_count() / 100);
    }
    return before - message_count();
}

void SqliteStore::shift_times(Duration shift, WallTime now) {
    database_.run("UPDATE backlog SET time = min(time + ?, ?)", int64_t{shift / 1ms}, to_unix_ms(now));
}

int64_t SqliteStore::first_id() { return database_.integer("SELECT min(id) FROM backlog"); }

// count(*) would read the whole table. In format 1 only the oldest messages were ever deleted, so the ids have no gaps.
int64_t SqliteStore::message_count() {
    return database_.integer(format_ == 1 ? "SELECT (SELECT max(id) FROM backlog) - (SELECT min(id) FROM backlog) + 1"
                                          : "SELECT messages FROM backlog_count");
}

int64_t SqliteStore::bytes_used() {
    return (database_.integer("PRAGMA page_count") - database_.integer("PRAGMA freelist_count")) *
           database_.integer("PRAGMA page_size");
}

}  // namespace

std::unique_ptr<Store> open_sqlite_store(const std::filesystem::path& folder) {
    return std::make_unique<SqliteStore>(folder);
}

std::error_code create_state_folder(const std::filesystem::path& folder) {
    // `state/` and `state/.` are the folder `state`, which must not be made as a parent, with the usual mode.
    auto own = folder;
    while (own.has_relative_path() && own.has_parent_path() && (!own.has_filename() || own.filename() == "."))
        own = own.parent_path();
    std::error_code failure;
    if (own.has_parent_path()) std::filesystem::create_directories(own.parent_path(), failure);
    if (!failure && mkdir(own.c_str(), 0700) != 0 && errno != EEXIST) failure = {errno, std::generic_category()};
    return failure;
}

std::filesystem::path database_file(const std::filesystem::path& folder) { return folder / "meterbridge.db"; }

bool may_have_store(const std::filesystem::path& folder) {
    std::error_code failure;
    return std::filesystem::exists(database_file(folder), failure) || failure;
}

bool is_in_use(const std::filesystem::path& folder) { return FolderLock(folder).is_held_by_another(); }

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
