#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <set>

#include "bridge/base/worker.h"
#include "bridge/store/backlog_clock.h"
#include "bridge/store/backlog_cursor.h"
#include "bridge/store/store.h"
#include "bridge/store/store_owner.h"
#include "bridge/store/time_corrector.h"

namespace meterbridge::store {

/// Some of the oldest messages of the backlog, to be published.
struct Batch {
    uint64_t serial = 0;
    std::vector<StoredMessage> messages;
};

/// Uses the Store on a worker of its own, so that no caller waits for the disk. While the disk fails, changes wait in
/// memory (of messages, only the newest 4 MiB), and are written when it works again.
class StoreThread {
public:
    /// Both are called on the store's worker.
    struct Callbacks {
        std::function<void(Batch)> on_batch;
        /// Gets the state of a store that could not be read at the start, once it can be.
        std::function<void(StoredState)> on_late_state;
    };
    struct InitialState {
        std::optional<StoredState> stored;  ///< empty if the store could not be read
        bool is_absent = false;             ///< it could not be created either, so there is nothing to wait for
    };
    /// Is called on the store's worker, and is told whether the change is on the disk.
    using Done = std::function<void(bool stored)>;

    /// Tries to open and read the store before it returns.
    StoreThread(const config::ResolvedConfig& config, const WallClock& wall_clock, const WorkerFactory& make_worker,
                StoreFactory open_store, Callbacks callbacks);
    StoreThread(const StoreThread&) = delete;
    /// Writes the changes that are still waiting.
    ~StoreThread();

    InitialState take_initial_state() { return std::move(initial_state_); }
    StoreStatus status() const;

    /// Takes the backlog's limits and the store's owner. The state folder cannot change.
    void set_config(const config::ResolvedConfig& config);
    /// Keeps a clock that is set after booting from making the backlog look old.
    void wall_clock_stepped(Duration step);

    /// Adds a message to the backlog. `time` is the one in its payload, and `instant` is that on the monotonic clock.
    void append(StoredMessage message, WallTime time, Instant instant);
    /// Stores `state` and adds `messages` to the backlog, in one transaction.
    void save_device_state(std::string device, PersistedDeviceState state, std::vector<StoredMessage> messages = {});
    /// With `done`, they are stored at once and survive a power cut.
    void save_counters(std::string device, StoredCounters counters, Done done = {});
    /// Replaces a point's timers at once, so that they survive a power cut.
    void save_switch_backs(PointKey key, SwitchBacks timers, Done done);
    void save_publications(Publications changed);

    /// While delivering, the backlog is handed to `on_batch`, one batch at a time.
    void set_delivering(bool on);
    /// The broker has answered the whole batch. The messages whose ids are in `refused` are offered again later, and
    /// the others are deleted.
    void batch_answered(uint64_t serial, std::set<int64_t> refused);

private:
    struct BatchInFlight {
        uint64_t serial = 0;
        std::map<int64_t, std::string> topics;  ///< by the id of the message
        bool from_disk = false;                 ///< otherwise from `unwritten_`, whose messages have ids of their own
    };

    std::optional<Instant> step();
    /// Runs `work` on the store, opening the store first if need be. If either fails, reports why and returns false.
    bool with_store(const std::function<void(Store&)>& work);
    void open();
    /// An empty `problem` means that the store works.
    void set_problem(const std::string& problem, const std::string& cure = "");
    /// The first time that the store can be read, hands its state to the main loop.
    void read_state_once();
    void queue_message(StoredMessage message, WallTime time, Instant instant);
    void drop_oldest_unwritten();
    /// Writes `unwritten_`. False if that failed.
    bool flush();
    /// The same for a caller that is waiting, so the disk is tried even if it has just failed.
    bool flush_and_sync();
    /// Keeps the backlog within its limits, and notices a store that has been deleted or works again.
    void run_maintenance();
    void update_clock_reference();
    void send_batch();
    std::vector<StoredMessage> next_batch_on_disk();
    std::vector<StoredMessage> next_batch_in_memory();
    void restart_delivery();
    void share_status();

    std::filesystem::path state_dir_;
    const Clock& clock_;
    StoreFactory open_store_;
    Callbacks callbacks_;
    InitialState initial_state_;
    std::unique_ptr<Worker> worker_;
    mutable std::mutex status_mutex_;
    StoreStatus shared_status_;
    std::atomic<uint64_t> queue_overflows_ = 0;

    // Once the worker runs, only it uses these.
    BacklogLimits limits_;
    StoreOwner owner_;
    bool owner_recorded_ = false;
    std::filesystem::path folder_;  ///< `state_dir_`, unless another bridge has that
    std::unique_ptr<Store> store_;
    Instant retry_at_;  ///< after a failure, the store is not opened or written before this time
    Changes unwritten_;
    size_t unwritten_bytes_ = 0;
    int64_t next_unwritten_id_ = 1;
    StoredState state_;  ///< a copy of what is stored, to fill a new database if this one is damaged or deleted
    bool state_read_ = false;
    Instant flush_at_ = Instant::max();
    Instant maintenance_at_;
    BacklogClock backlog_clock_;
    TimeCorrector time_corrector_;
    int64_t messages_on_disk_ = 0;
    StoreStatus status_;
    bool dropping_logged_ = false;
    bool delivering_ = false;
    BacklogCursor disk_cursor_;
    BacklogCursor memory_cursor_;  ///< for `unwritten_`, while the disk fails
    std::optional<BatchInFlight> batch_in_flight_;
    uint64_t last_batch_serial_ = 0;
    bool started_ = false;
    bool stopping_ = false;
};

}  // namespace meterbridge::store
