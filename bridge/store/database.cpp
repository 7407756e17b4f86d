#include "bridge/store/database.h"

#include <sqlite3.h>

namespace meterbridge::store {
namespace {

void throw_on_error(sqlite3* database, int code) {
    if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) return;
    // SQLITE_ERROR means invalid SQL. The statements in this program are fixed, so the cause must be a file that lacks
    // the expected tables.
    const bool damaged = code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR;
    throw DatabaseError(sqlite3_errmsg(database), damaged);
}

/// By default SQLite takes about 130 KiB for each connection in advance, and never gives it back.
bool allocate_on_demand() {
    return sqlite3_config(SQLITE_CONFIG_PAGECACHE, nullptr, 0, 0) == SQLITE_OK &&
           sqlite3_config(SQLITE_CONFIG_LOOKASIDE, 0, 0) == SQLITE_OK;
}

}  // namespace

Statement::Statement(sqlite3* database, std::string_view sql)
    : database_(database), statement_(nullptr, sqlite3_finalize) {
    sqlite3_stmt* prepared = nullptr;
    throw_on_error(database,
                   sqlite3_prepare_v2(database, sql.data(), static_cast<int>(sql.size()), &prepared, nullptr));
    statement_.reset(prepared);
}

void Statement::reset() { sqlite3_reset(statement_.get()); }
void Statement::bind(int index, int64_t value) {
    throw_on_error(database_, sqlite3_bind_int64(statement_.get(), index, value));
}
void Statement::bind(int index, double value) {
    throw_on_error(database_, sqlite3_bind_double(statement_.get(), index, value));
}

void Statement::bind(int index, const std::string& value) {
    throw_on_error(database_, sqlite3_bind_text(statement_.get(), index, value.data(), static_cast<int>(value.size()),
                                                SQLITE_TRANSIENT));
}

void Statement::bind(int index, const Blob& value) {
    throw_on_error(database_, sqlite3_bind_blob(statement_.get(), index, value.bytes.data(),
                                                static_cast<int>(value.bytes.size()), SQLITE_TRANSIENT));
}

void Statement::bind_null(int index) { throw_on_error(database_, sqlite3_bind_null(statement_.get(), index)); }

bool Statement::next() {
    const int code = sqlite3_step(statement_.get());
    throw_on_error(database_, code);
    return code == SQLITE_ROW;
}

int64_t Statement::integer(int column) const { return sqlite3_column_int64(statement_.get(), column); }
double Statement::real(int column) const { return sqlite3_column_double(statement_.get(), column); }
bool Statement::is_null(int column) const { return sqlite3_column_type(statement_.get(), column) == SQLITE_NULL; }

std::string Statement::text(int column) const {
    const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_.get(), column));
    return bytes ? std::string(bytes, static_cast<size_t>(sqlite3_column_bytes(statement_.get(), column))) : "";
}

Database::Database(const std::filesystem::path& file) : handle_(nullptr, sqlite3_close_v2) {
    [[maybe_unused]] static const bool once = allocate_on_demand();
    sqlite3* opened = nullptr;
    const int code = sqlite3_open_v2(file.c_str(), &opened, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, nullptr);
    handle_.reset(opened);
    throw_on_error(opened, code);
    sqlite3_busy_timeout(opened, 500);  // wait up to 500 ms for a lock, which a backup tool may hold
}

void Database::transaction(bool sync, const std::function<void()>& work) {
    try {
        script(sync ? "PRAGMA synchronous = FULL; BEGIN" : "PRAGMA synchronous = NORMAL; BEGIN");
        work();
        script("COMMIT");
    } catch (...) {
        if (in_transaction()) sqlite3_exec(handle_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
        throw;
    }
    release_memory();
}

bool Database::in_transaction() const { return sqlite3_get_autocommit(handle_.get()) == 0; }

int64_t Database::bytes_used() {
    return (integer("PRAGMA page_count") - integer("PRAGMA freelist_count")) * integer("PRAGMA page_size");
}

void Database::release_memory() { sqlite3_db_release_memory(handle_.get()); }

void Database::persist_wal() {
    int keep = 1;
    sqlite3_file_control(handle_.get(), "main", SQLITE_FCNTL_PERSIST_WAL, &keep);
}

bool Database::has_moved() const {
    int moved = 0;
    sqlite3_file_control(handle_.get(), "main", SQLITE_FCNTL_HAS_MOVED, &moved);
    return moved != 0;
}

void Database::script(const char* sql) {
    throw_on_error(handle_.get(), sqlite3_exec(handle_.get(), sql, nullptr, nullptr, nullptr));
}

}  // namespace meterbridge::store
