#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <thread>

#include "bridge/base/queue.h"
#include "bridge/store/store.h"

namespace meterbridge::store {

/// The oldest messages of the backlog.
struct Batch {
    uint64_t serial = 0;
    std::vector<StoredMessage> messages;
};

/// Keeps the store on a thread of its own, so that no caller waits for the disk. While the disk fails, changes wait
/// in memory, the newest few megabytes of messages among them, and are written when it works again.
class StoreThread {
public:
    /// Both are called on that thread. `on_late_duties` gets those of a store that could not be read at the start.
    StoreThread(std::filesystem::path folder, BacklogLimits limits, std::function<void(Batch)> on_batch,
                std::function<void(std::vector<PendingSwitchBack>)> on_late_duties = {});
    /// Writes what is waiting.
    ~StoreThread();

    /// What was stored at the start. To be asked for before the first `remember`.
    const PersistedStates& inherited_memories() const { return memories_; }
    const std::vector<PendingSwitchBack>& inherited_duties() const { return inherited_duties_; }
    StoreStatus status() const;

    void set_limits(BacklogLimits limits);
    void append(StoredMessage message);
    /// Stores `memory` and `messages` together or not at all.
    void remember(std::string device, PersistedDeviceState memory, std::vector<StoredMessage> messages);
    /// Stores or erases a duty at once. `done` is called on the store's thread, with whether it is on the disk.
    void set_duty(PointKey key, std::optional<PendingSwitchBack> switch_back, std::function<void(bool)> done = {});

    /// While delivering, the backlog is handed out in batches, each after the one before is confirmed.
    void set_delivering(bool on);
    void confirm(uint64_t batch);

private:
    struct BatchInFlight {
        uint64_t serial = 0;
        int64_t last_id = 0;
        bool from_disk = false;
    };

    void run();
    /// Runs `work` on the store, opening it first. False, and the cause is reported, if either fails.
    bool with_store(const std::function<void(Store&)>& work);
    void open_store();
    void note_problem(const std::string& problem);
    /// The wall clock without the steps that `run_maintenance` has yet to apply to the stored times.
    WallTime store_time() const { return WallTime(steady_now().time_since_epoch() + wall_offset_); }
    void keep(StoredMessage message);
    void drop_oldest_waiting();
    std::vector<PendingSwitchBack> read_duties(Store& store);
    bool flush();
    void run_maintenance();
    void lend_batch();
    void publish_status();

    std::filesystem::path folder_;
    BacklogLimits limits_;
    std::function<void(Batch)> on_batch_;
    std::function<void(std::vector<PendingSwitchBack>)> on_late_duties_;
    std::vector<PendingSwitchBack> inherited_duties_;
    Queue<std::function<void()>> jobs_{8192};
    mutable std::mutex status_mutex_;
    StoreStatus shared_status_;
    std::atomic<uint64_t> overflowed_ = 0;

    // The rest belongs to the thread.
    std::optional<Store> store_;
    Instant open_at_;
    Changes waiting_;
    size_t waiting_bytes_ = 0;
    int64_t next_waiting_id_ = 1;
    PersistedStates memories_;  ///< with the duties, to fill a new database after a damaged or deleted one
    std::map<PointKey, PendingSwitchBack> switch_backs_;
    bool duties_read_ = false;
    Instant flush_at_ = Instant::max();
    Instant maintenance_at_;
    Duration wall_offset_{};
    int64_t on_disk_ = 0;
    StoreStatus status_;
    bool dropping_logged_ = false;
    bool delivering_ = false;
    std::optional<BatchInFlight> batch_in_flight_;
    uint64_t batches_ = 0;
    bool stopping_ = false;
    std::thread thread_;
};

}  // namespace meterbridge::store
