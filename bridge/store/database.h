#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

namespace meterbridge::store {

struct DatabaseError : std::runtime_error {
    DatabaseError(const std::string& message, bool is_damage) : std::runtime_error(message), damaged(is_damage) {}
    bool damaged;  ///< the file is corrupt, as opposed to a disk that is full or read-only
};

/// A prepared statement. Values reach SQL only as its parameters.
class Statement {
public:
    Statement(sqlite3* database, std::string_view sql);

    /// Starts it anew with these parameters.
    template <class... Parameters>
    Statement& with(const Parameters&... parameters) {
        reset();
        [[maybe_unused]] int index = 0;
        (bind(++index, parameters), ...);
        return *this;
    }

    /// Steps on; whether there is a row.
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

    sqlite3* database_;
    std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
};

/// An open SQLite file. Everything here throws DatabaseError.
class Database {
public:
    explicit Database(const std::filesystem::path& file);

    /// Undoes, when it goes out of scope, a transaction that is still open.
    class Rollback {
    public:
        explicit Rollback(Database& database) : database_(database) {}
        Rollback(const Rollback&) = delete;
        ~Rollback();

    private:
        Database& database_;
    };

    /// Leaves the log and its index in place on closing. Without them, a full or read-only disk cannot even be read.
    void keep_side_files();
    /// Whether its path has stopped leading to the file that is open.
    bool has_moved() const;

    Statement prepare(std::string_view sql) { return {handle_.get(), sql}; }
    /// Runs statements that have no parameters.
    void script(const char* sql);

    template <class... Parameters>
    void run(std::string_view sql, const Parameters&... parameters) {
        prepare(sql).with(parameters...).next();
    }

    /// The first column of the first row; 0 if there is none.
    template <class... Parameters>
    int64_t integer(std::string_view sql, const Parameters&... parameters) {
        auto statement = prepare(sql);
        return statement.with(parameters...).next() ? statement.integer(0) : 0;
    }

private:
    std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

}  // namespace meterbridge::store
