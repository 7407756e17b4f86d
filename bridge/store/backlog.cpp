#include "bridge/store/backlog.h"

#include <algorithm>

namespace meterbridge::store {
namespace {

/// The size of a full spool, and of a block before it is compressed. A commit writes about 30 KiB besides its block.
constexpr int64_t block_bytes = 128 << 10;
/// While a backlog is delivered, its rows are deleted in steps of this many messages, so that no step takes long.
constexpr int64_t messages_per_deletion = 10'000;
/// Adding up the sizes of more would take too long.
constexpr int64_t max_messages_to_add_up = 10'000;

uint32_t stored_spool_key(Database& database) {
    return static_cast<uint32_t>(database.integer("SELECT spool_key FROM backlog_position"));
}

Statement select_rows(Database& database) {
    return database.prepare("SELECT id, time, topic, payload FROM backlog WHERE id > ? ORDER BY id");
}

/// The messages above `after_id` in the current row of `select_rows`.
Messages messages_in(const Statement& row, int64_t after_id) {
    const auto time = stored_time(row.integer(1));
    if (auto topic = row.text(2); !topic.empty()) return {{std::move(topic), row.text(3), time, row.integer(0)}};
    Messages messages;
    try {
        read_messages(expand_block(row.text(3)), after_id, messages);
    } catch (const DatabaseError& error) {
        if (!error.damaged) throw;
        messages.clear();
    }
    if (messages.empty() || messages.back().id != row.integer(0)) throw DamagedBlock(row.integer(0));
    const auto shift = time - messages.back().time;  // shift_times changes only the row's time
    for (auto& message : messages) message.time += shift;
    return messages;
}

}  // namespace

Backlog::Backlog(Database& database, const std::filesystem::path& spool_file, int64_t format)
    : database_(database), has_blocks_(format > 1), spool_(spool_file, has_blocks_ ? stored_spool_key(database) : 0) {
    if (!has_blocks_) {
        // count(*) would read the whole table. Only the oldest messages were ever deleted, so the ids have no gaps.
        position_.messages =
            database.integer("SELECT (SELECT max(id) FROM backlog) - (SELECT min(id) FROM backlog) + 1");
        return;
    }
    auto row = database.prepare("SELECT last_id, removed_up_to, messages FROM backlog_position");
    if (!row.next()) throw DatabaseError("the backlog's position is missing", true);
    position_ = committed_ = {row.integer(0), row.integer(1), row.integer(2)};
    spool_.read([&](std::string_view record) {
        position_.removed_up_to = take_number(record);
        position_.messages = take_number(record);
        Messages added;
        read_messages(record, 0, added);
        if (added.empty()) return;
        position_.last_id = added.back().id;
        last_spooled_at_ = added.back().time;
    });
}

// ---- Reading

Messages Backlog::read_spool(int64_t after_id) const {
    Messages messages;
    if (!has_blocks_) return messages;
    spool_.read([&](std::string_view record) {
        take_number(record);
        take_number(record);
        read_messages(record, after_id, messages);
    });
    return messages;
}

void Backlog::visit(int64_t after_id, const std::function<bool(Messages&)>& take) {
    auto row = select_rows(database_);
    for (row.with(after_id); row.next();) {
        if (auto messages = messages_in(row, after_id); !take(messages)) return;
    }
    // In a transaction, the spool's messages are in the table already.
    if (database_.in_transaction()) return;
    auto messages = read_spool(after_id);
    take(messages);
}

Messages Backlog::oldest(const BacklogQuery& query) {
    Messages found;
    visit(std::max(query.after_id, position_.removed_up_to), [&](Messages& messages) {
        for (auto& message : messages) {
            const bool fits = query.topic.empty() || message.topic == query.topic;
            if (fits && std::ssize(found) < query.max_count) found.push_back(std::move(message));
        }
        return std::ssize(found) < query.max_count;
    });
    return found;
}

std::optional<Backlog::Entry> Backlog::first_entry(const Position& position) {
    const auto after_id = position.removed_up_to;
    if (front_.empty() || after_id < front_after_ || after_id >= front_.back().id) {
        front_.clear();
        front_after_ = after_id;
        visit(after_id, [&](const Messages& messages) {
            for (const auto& message : messages) front_.push_back({message.id, message.time});
            return false;
        });
    }
    if (front_.empty()) return std::nullopt;
    return *std::ranges::upper_bound(front_, after_id, {}, &Entry::id);
}

// ---- Removing the oldest messages, which only moves the position

bool Backlog::remove_delivered_front(Position& position, const IdSet& delivered) {
    if (delivered.empty()) return true;
    auto first = first_entry(position);
    for (; first && delivered.contains(first->id); first = first_entry(position)) {
        position.removed_up_to = first->id;
        --position.messages;
    }
    correct_count(position);
    return !first || delivered.ranges().rbegin()->second < first->id;
}

void Backlog::remove_while(Position& position, const std::function<bool(WallTime)>& goes) {
    for (auto first = first_entry(position); first && goes(first->time); first = first_entry(position)) {
        position.removed_up_to = first->id;
        --position.messages;
        if (first->id != front_.back().id) continue;
        // Whole rows need not be expanded.
        auto row = database_.prepare("SELECT id, time, messages FROM backlog WHERE id > ? ORDER BY id");
        for (row.with(first->id); row.next() && goes(stored_time(row.integer(1)));) {
            position.removed_up_to = row.integer(0);
            position.messages -= row.integer(2);
        }
    }
    correct_count(position);
}

void Backlog::correct_count(Position& position) {
    position.messages = first_entry(position) ? std::max<int64_t>(position.messages, 1) : 0;
}

bool Backlog::is_too_large(const Position& position, int64_t spool_bytes, int64_t max_bytes) {
    if (position.messages == 0 || database_.bytes_used() + spool_bytes <= max_bytes) return false;
    // The counters of a few meters can fill a small limit alone, so the messages always get a quarter of it.
    return position.messages > max_messages_to_add_up ||
           database_.integer("SELECT sum(length(topic) + length(payload)) FROM backlog") + spool_bytes > max_bytes / 4;
}

int64_t Backlog::trim(WallTime oldest_kept, int64_t max_bytes) {
    const auto before = position_.messages;
    if (before == 0) return 0;
    auto young = position_;
    remove_while(young, [&](WallTime time) { return time < oldest_kept; });
    if ((young.messages != before || spool_.is_disturbed()) && !append_to_spool(young, {})) transact(young, {});
    if (is_too_large(position_, spool_.size(), max_bytes)) {
        // Without room for the next spool, a full backlog would need a commit for each reading.
        const auto room = std::min(block_bytes, max_bytes / 8);
        transact(position_, [&](Position& position) {
            while (is_too_large(position, room, max_bytes)) {
                const auto kept = position.messages - position.messages / 100 - 1;  // drop 1% at a time
                remove_while(position, [&](WallTime) { return position.messages > kept; });
                database_.run("DELETE FROM backlog WHERE id <= ?", position.removed_up_to);
            }
        });
    }
    return before - position_.messages;
}

// ---- Writing

bool Backlog::try_spool(const Changes& changes) {
    auto position = position_;
    return remove_delivered_front(position, changes.delivered) && append_to_spool(position, changes.messages);
}

bool Backlog::append_to_spool(Position position, const std::deque<StoredMessage>& messages) {
    const bool has_rows_to_delete =
        committed_.messages > 0 &&
        (position.messages == 0 || position.removed_up_to - committed_.removed_up_to >= messages_per_deletion);
    if (has_rows_to_delete) return false;
    position.messages += std::ssize(messages);
    std::string record;
    put_number(record, position.removed_up_to);
    put_number(record, position.messages);
    for (const auto& message : messages) put_message(record, message, ++position.last_id);
    if (spool_.size() + std::ssize(record) > block_bytes || !spool_.append(record)) return false;
    position_ = position;
    return true;
}

void Backlog::commit(const Changes& changes, const std::function<void()>& more) {
    transact(position_, [&](Position& position) {
        if (!remove_delivered_front(position, changes.delivered)) erase_from_blocks(position, changes.delivered);
        // These get rows of their own, because the spool may be from before a restart, with times by another clock.
        Messages added(changes.messages.begin(), changes.messages.end());
        for (auto& message : added) message.id = ++position.last_id;
        insert_blocks(added);
        position.messages += std::ssize(added);
        more();
    });
}

int64_t Backlog::drop_block(int64_t row_id) {
    int64_t lost = 0;
    transact(position_, [&](Position& position) {
        if (auto row = database_.prepare("SELECT messages FROM backlog WHERE id = ?"); row.with(row_id).next())
            lost = std::max<int64_t>(std::min({row.integer(0), row_id - position.removed_up_to, position.messages}), 0);
        database_.run("DELETE FROM backlog WHERE id = ?", row_id);
        position.messages -= lost;
    });
    return lost;
}

void Backlog::shift_times(Duration shift, WallTime now) {
    transact(position_, [&](Position&) {
        database_.run("UPDATE backlog SET time = min(time + ?, ?)", int64_t{shift / 1ms}, to_unix_ms(now));
    });
}

void Backlog::transact(Position position, const std::function<void(Position&)>& work) {
    const auto key = static_cast<uint32_t>(database_.integer("SELECT random()"));
    front_.clear();
    try {
        database_.transaction(true, [&] {
            insert_blocks(read_spool(position.removed_up_to));
            if (work) work(position);
            database_.run("DELETE FROM backlog WHERE id <= ?", position.removed_up_to);
            database_.run("UPDATE backlog_position SET spool_key = ?, last_id = ?, removed_up_to = ?, messages = ?",
                          int64_t{key}, position.last_id, position.removed_up_to, position.messages);
        });
    } catch (const DatabaseError&) {
        front_.clear();
        throw;
    }
    front_.clear();
    position_ = committed_ = position;
    spool_.restart(key);
}

void Backlog::insert_blocks(const Messages& messages) {
    std::string block;
    int64_t count = 0;
    for (const auto& message : messages) {
        put_message(block, message, message.id);
        ++count;
        if (std::ssize(block) < block_bytes && &message != &messages.back()) continue;
        database_.run("INSERT INTO backlog (id, time, topic, payload, messages) VALUES (?, ?, '', ?, ?)", message.id,
                      to_unix_ms(message.time), Blob{compress_block(block)}, count);
        block.clear();
        count = 0;
    }
}

void Backlog::erase_from_blocks(Position& position, const IdSet& ids) {
    auto done_up_to = position.removed_up_to;
    for (const auto& [first, last] : ids.ranges()) {
        for (done_up_to = std::max(done_up_to, first - 1); done_up_to < last;) {
            Messages messages;
            if (auto row = select_rows(database_); row.with(done_up_to).next())
                messages = messages_in(row, position.removed_up_to);
            if (messages.empty()) return;
            done_up_to = messages.back().id;
            const auto erased = std::erase_if(messages, [&](const auto& message) { return ids.contains(message.id); });
            if (erased == 0) continue;
            position.messages -= static_cast<int64_t>(erased);
            database_.run("DELETE FROM backlog WHERE id = ?", done_up_to);
            insert_blocks(messages);
        }
    }
}

}  // namespace meterbridge::store
