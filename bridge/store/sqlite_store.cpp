#include "bridge/store/sqlite_store.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <type_traits>
#include <utility>

#include "bridge/base/descriptor.h"
#include "bridge/base/text.h"
#include "bridge/store/backlog.h"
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

std::filesystem::path spool_file(const std::filesystem::path& folder) { return folder / "meterbridge.spool"; }

bool has_only_backlog(const Changes& changes) {
    return changes.state.has_only_backlog_clock() && !changes.sync && !changes.is_last;
}

class SqliteStore final : public Store {
public:
    explicit SqliteStore(const std::filesystem::path& folder);

    bool is_new() const override { return is_new_; }
    bool has_moved() const override { return database_.has_moved(); }
    StoredState read_state() override;
    Messages oldest(const BacklogQuery& query) override {
        return skipping_damage([&] { return backlog_->oldest(query); });
    }
    int64_t take_damaged_count() override { return std::exchange(damaged_messages_, 0); }
    int64_t message_count() override { return backlog_->message_count(); }
    int64_t bytes_used() override { return database_.bytes_used() + backlog_->spool_bytes(); }
    void write(const Changes& changes) override {
        skipping_damage([&] { write_once(changes); });
    }
    int64_t trim(WallTime oldest_kept, int64_t max_bytes) override;
    void shift_times(Duration shift, WallTime now) override;

private:
    /// Drops each damaged block that `action` comes across, and tries again.
    template <class Action>
    std::invoke_result_t<Action> skipping_damage(const Action& action) {
        while (true) {
            try {
                return action();
            } catch (const DamagedBlock& block) {
                if (format_ != current_format) throw;
                damaged_messages_ += backlog_->drop_block(block.row_id);
            }
        }
    }

    void write_once(const Changes& changes);
    void migrate_if_old();
    void shrink_file();

    std::filesystem::path spool_file_;
    FolderLock lock_;
    Database database_;
    int64_t format_;
    bool is_new_;
    std::unique_ptr<Backlog> backlog_;
    int64_t damaged_messages_ = 0;
    std::optional<WallClockStatus> clock_status_;  ///< of the last `backlog_clock` that this object has written
};

SqliteStore::SqliteStore(const std::filesystem::path& folder)
    : spool_file_(spool_file(folder)),
      lock_(lock_folder(folder)),
      database_(database_file(folder)),
      format_(database_.integer("PRAGMA user_version")),
      is_new_(format_ == 0) {
    if (format_ > current_format) {
        throw DatabaseError(fmt::format("it has format {}, from a later release, and is left as it is", format_), false,
                            "Install that release again, or restore a backup from before it");
    }
    database_.persist_wal();
    if (is_new_) database_.script("PRAGMA auto_vacuum = INCREMENTAL");
    // A small cache (64 KiB) and a short write-ahead log (1 MiB) suit a small board. Debian's SQLite would overwrite
    // whatever is deleted with zeros.
    database_.script(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -64; PRAGMA secure_delete = OFF;"
        "PRAGMA wal_autocheckpoint = 256; PRAGMA journal_size_limit = 1048576");
    try {
        migrate_if_old();
    } catch (const DatabaseError& error) {
        // On a full or read-only disk, an old store can still be read. The first write tries again.
        if (is_new_ || error.damaged) throw;
    }
    if (!backlog_) backlog_ = std::make_unique<Backlog>(database_, spool_file_, format_);
}

void SqliteStore::migrate_if_old() {
    if (format_ == current_format) return;
    migrate(database_, format_);
    format_ = current_format;
    backlog_ = std::make_unique<Backlog>(database_, spool_file_, format_);
}

StoredState SqliteStore::read_state() {
    auto state = store::read_state(database_, format_);
    // Writing to the spool leaves the stored clock behind, but the spool's messages have their times by that clock.
    if (const auto time = backlog_->last_spooled_at(); time && state.backlog_clock)
        state.backlog_clock->wall = std::max(state.backlog_clock->wall, *time);
    database_.release_memory();
    return state;
}

void SqliteStore::write_once(const Changes& changes) {
    migrate_if_old();
    const auto& clock = changes.state.backlog_clock;
    const auto write_rest = [&] { write_state(database_, changes.state); };
    if (changes.messages.empty() && changes.delivered.empty() && !changes.is_last) {
        database_.transaction(changes.sync, write_rest);
    } else {
        const bool is_clock_stored = !clock || clock->status == clock_status_;
        if (is_clock_stored && has_only_backlog(changes) && backlog_->try_spool(changes)) return;
        backlog_->commit(changes, write_rest);
    }
    if (clock) clock_status_ = clock->status;
    if (!changes.delivered.empty()) shrink_file();
}

/// Gives the space of a large backlog back to the file system, as it is delivered.
void SqliteStore::shrink_file() {
    try {
        if (database_.integer("PRAGMA freelist_count") > 256) database_.script("PRAGMA incremental_vacuum(1024)");
    } catch (const DatabaseError& error) {
        // The changes have been written. If the caller saw a full disk now, it would write their messages again.
        if (error.damaged) throw;
    }
}

int64_t SqliteStore::trim(WallTime oldest_kept, int64_t max_bytes) {
    if (format_ != current_format) return 0;  // the disk is full or read-only
    return skipping_damage([&] { return backlog_->trim(oldest_kept, max_bytes); });
}

void SqliteStore::shift_times(Duration shift, WallTime now) {
    migrate_if_old();
    backlog_->shift_times(shift, now);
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
    std::error_code absent;
    std::filesystem::rename(spool_file(folder), kept + "-spool", absent);
    return kept;
}

}  // namespace meterbridge::store
