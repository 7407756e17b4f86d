#pragma once

// A thin C++ wrapper around SQLite.

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

namespace meterbridge::store {

struct DatabaseError : std::runtime_error {
    DatabaseError(const std::string& message, bool is_damage,
                  const char* advice = "Free some space, or set state_dir to a writable folder of this bridge's own")
        : std::runtime_error(message), damaged(is_damage), cure(advice) {}
    bool damaged;  ///< true if the file is corrupt; false for other errors, such as a full or read-only disk
    const char* cure;
};

/// A parameter that is bytes, and not text.
struct Blob {
    std::string bytes;
};

/// A prepared SQL statement. Values are always bound as parameters, and never pasted into the SQL text.
class Statement {
public:
    Statement(sqlite3* database, std::string_view sql);

    /// Resets the statement and binds `parameters` to its placeholders, in order.
    template <class... Parameters>
    Statement& with(const Parameters&... parameters) {
        reset();
        [[maybe_unused]] int index = 0;
        (bind(++index, parameters), ...);
        return *this;
    }

    /// Runs the statement up to its next row. Returns false if there are no more rows.
    bool next();
    int64_t integer(int column) const;
    double real(int column) const;
    std::string text(int column) const;
    bool is_null(int column) const;

private:
    void reset();
    void bind(int index, int64_t value);
    void bind(int index, double value);
    void bind(int index, const std::string& value);
    void bind(int index, const Blob& value);
    void bind_null(int index);
    template <class Value>
    void bind(int index, const std::optional<Value>& value) {
        return value ? bind(index, *value) : bind_null(index);
    }

    sqlite3* database_;
    std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
};

/// An open SQLite database. Opening it and running statements throw DatabaseError on failure.
class Database {
public:
    explicit Database(const std::filesystem::path& file);

    /// Calls `work` in a transaction, and rolls that back if it throws. Any transaction survives a crash of the
    /// program. With `sync` it also survives a power cut, but takes longer.
    void transaction(bool sync, const std::function<void()>& work);
    bool in_transaction() const;
    /// The size of the file without its free pages.
    int64_t bytes_used();
    /// Frees the cache of pages, which the kernel has too.
    void release_memory();

    /// Keeps the write-ahead log (-wal) and its index (-shm) when the database is closed. On a full or read-only disk
    /// SQLite could not create these files again, and could then not even read the database.
    void persist_wal();
    /// Whether the file has been deleted, renamed or replaced since it was opened.
    bool has_moved() const;

    Statement prepare(std::string_view sql) { return {handle_.get(), sql}; }
    /// Runs one or more statements that have no parameters.
    void script(const char* sql);

    /// Runs one statement and ignores its result.
    template <class... Parameters>
    void run(std::string_view sql, const Parameters&... parameters) {
        prepare(sql).with(parameters...).next();
    }

    /// Runs a query and returns the first column of its first row, or 0 if there is no row.
    template <class... Parameters>
    int64_t integer(std::string_view sql, const Parameters&... parameters) {
        auto statement = prepare(sql);
        return statement.with(parameters...).next() ? statement.integer(0) : 0;
    }

private:
    std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

}  // namespace meterbridge::store
