#pragma once

#include "bridge/store/message_coding.h"
#include "bridge/store/spool.h"

namespace meterbridge::store {

/// One row of the backlog cannot be read, although the database as a whole can.
struct DamagedBlock : DatabaseError {
    explicit DamagedBlock(int64_t id) : DatabaseError("a block of the backlog is damaged", true), row_id(id) {}
    int64_t row_id;
};

/// The backlog's messages on the disk.
///
/// The smallest SQLite transaction writes several pages of 4 KiB, each of them twice, and a reading has only a few
/// hundred bytes. So a change is normally one record in the Spool: the new Position, and the new messages. When the
/// spool is full, `commit` moves its messages to the table `backlog`, as a compressed block in one row.
///
/// Each commit gives the spool a new key, and is on the disk before the old spool is deleted. So wherever a crash or a
/// power cut falls, a message is in either the spool or the table, and never in both.
///
/// A row has the id and the time of its last message. A row with a topic is no block, but one message of format 1.
class Backlog {
public:
    /// With format 1, the messages can only be read.
    Backlog(Database& database, const std::filesystem::path& spool_file, int64_t format);

    Messages oldest(const BacklogQuery& query);
    int64_t message_count() const { return position_.messages; }
    int64_t spool_bytes() const { return spool_.size(); }
    /// When the last message was stored that the spool held at the start.
    std::optional<WallTime> last_spooled_at() const { return last_spooled_at_; }

    /// Writes the messages and the deliveries of `changes` to the spool. False if they need a `commit` instead.
    bool try_spool(const Changes& changes);
    /// Writes them and the spool's messages to the table, and calls `more` in the same transaction.
    void commit(const Changes& changes, const std::function<void()>& more);

    /// Deletes the row after a function has thrown DamagedBlock. Returns how many messages are lost with it.
    int64_t drop_block(int64_t row_id);

    // These are Store's.
    int64_t trim(WallTime oldest_kept, int64_t max_bytes);
    void shift_times(Duration shift, WallTime now);

private:
    struct Position {
        int64_t last_id = 0;        ///< the highest that a message has had
        int64_t removed_up_to = 0;  ///< messages up to this id are gone, even if a block or the spool still has them
        int64_t messages = 0;
    };
    struct Entry {
        int64_t id = 0;
        WallTime time;
    };

    /// Passes the messages above `after_id` to `take`, row by row and then the spool's, until it returns false.
    void visit(int64_t after_id, const std::function<bool(Messages&)>& take);
    Messages read_spool(int64_t after_id) const;
    /// The oldest message that `position` has not removed.
    std::optional<Entry> first_entry(const Position& position);

    /// Removes the oldest messages for as long as they are delivered. False if other delivered messages remain.
    bool remove_delivered_front(Position& position, const IdSet& delivered);
    /// Removes the oldest messages for as long as `goes` says so of their time.
    void remove_while(Position& position, const std::function<bool(WallTime)>& goes);
    /// Makes the count agree with the messages, in case another program has deleted some.
    void correct_count(Position& position);

    bool is_too_large(const Position& position, int64_t spool_bytes, int64_t max_bytes);
    bool append_to_spool(Position position, const std::deque<StoredMessage>& messages);
    /// A transaction that moves the spool to the table, calls `work`, and stores the position that this leaves.
    void transact(Position position, const std::function<void(Position&)>& work);
    void insert_blocks(const Messages& messages);
    void erase_from_blocks(Position& position, const IdSet& ids);

    Database& database_;
    bool has_blocks_;
    Spool spool_;
    Position committed_;  ///< as the database has it
    Position position_;
    std::optional<WallTime> last_spooled_at_;
    /// A cache for `first_entry`: the messages after `front_after_`, to the end of their row or of the spool.
    std::vector<Entry> front_;
    int64_t front_after_ = 0;
};

}  // namespace meterbridge::store
