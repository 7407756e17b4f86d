#include "bridge/store/store_thread.h"

#include <pthread.h>

#include "bridge/base/log.h"

namespace meterbridge::store {
namespace {

/// Messages gather for this long and are written together.
constexpr Duration flush_delay = 100ms;
constexpr Duration retry_interval = 2s;
constexpr size_t max_waiting_bytes = size_t{4} << 20;
constexpr int64_t batch_size = 100;

size_t size_in_memory(const StoredMessage& message) {
    return sizeof message + message.topic.size() + message.payload.size();
}
Duration wall_offset() { return wall_now().time_since_epoch() - steady_now().time_since_epoch(); }

}  // namespace

StoreThread::StoreThread(std::filesystem::path folder, BacklogLimits limits, std::function<void(Batch)> on_batch,
                         std::function<void(std::vector<PendingSwitchBack>)> on_late_duties)
    : folder_(std::move(folder)), limits_(limits), on_batch_(std::move(on_batch)), wall_offset_(wall_offset()) {
    with_store([&](Store& store) {
        if (!duties_read_) inherited_duties_ = read_duties(store);
        memories_ = store.memories();
    });
    run_maintenance();
    on_late_duties_ = std::move(on_late_duties);
    publish_status();
    thread_ = std::thread([this] { run(); });
}

StoreThread::~StoreThread() {
    jobs_.push([this] { stopping_ = true; });
    thread_.join();
}

StoreStatus StoreThread::status() const {
    const std::scoped_lock lock(status_mutex_);
    auto status = shared_status_;
    status.backlog_dropped += overflowed_;
    return status;
}

void StoreThread::set_limits(BacklogLimits limits) {
    jobs_.push([this, limits] {
        limits_ = limits;
        run_maintenance();
    });
}

void StoreThread::append(StoredMessage message) {
    if (!jobs_.try_push([this, kept = std::move(message)]() mutable { keep(std::move(kept)); })) ++overflowed_;
}

void StoreThread::remember(std::string device, PersistedDeviceState memory, std::vector<StoredMessage> messages) {
    jobs_.push([this, name = std::move(device), kept = std::move(memory), events = std::move(messages)]() mutable {
        waiting_.memories[name] = memories_[name] = std::move(kept);
        for (auto& event : events) keep(std::move(event));
        flush_at_ = std::min(flush_at_, steady_now() + (events.empty() ? flush_delay : 0s));
    });
}

void StoreThread::set_duty(PointKey key, std::optional<PendingSwitchBack> switch_back, std::function<void(bool)> done) {
    jobs_.push([this, name = std::move(key), kept = std::move(switch_back), answer = std::move(done)] {
        open_at_ = {};
        if (!duties_read_) with_store([](Store&) {});
        // The duties on the disk are not known yet, and this must not replace one of them unseen.
        if (!duties_read_) return answer ? answer(false) : void();
        switch_backs_.erase(name);
        if (kept) switch_backs_[name] = *kept;
        waiting_.switch_backs[name] = kept;
        const bool stored = flush();
        if (answer) answer(stored);
    });
}

void StoreThread::set_delivering(bool on) {
    jobs_.push([this, on] {
        delivering_ = on;
        batch_in_flight_.reset();
    });
}

void StoreThread::confirm(uint64_t batch) {
    jobs_.push([this, batch] {
        if (!batch_in_flight_ || batch_in_flight_->serial != batch) return;
        const auto done = *batch_in_flight_;
        batch_in_flight_.reset();
        dropping_logged_ = false;
        while (!done.from_disk && !waiting_.messages.empty() && waiting_.messages.front().id <= done.last_id)
            drop_oldest_waiting();
        if (!done.from_disk) return;
        waiting_.delivered_through = done.last_id;
        flush_at_ = steady_now();
    });
}

void StoreThread::run() {
    pthread_setname_np(pthread_self(), "store");
    while (!stopping_) {
        for (auto& job : jobs_.take(std::min(flush_at_, maintenance_at_))) job();
        if (stopping_) open_at_ = {};
        if (stopping_ || steady_now() >= flush_at_) flush();
        if (steady_now() >= maintenance_at_) run_maintenance();
        if (delivering_ && !batch_in_flight_ && !stopping_) lend_batch();
        publish_status();
    }
}

void StoreThread::note_problem(const std::string& problem) {
    if (problem == status_.problem) return;
    status_.problem = problem;
    if (problem.empty()) return log_info("store: {} works again", Store::file_in(folder_).string());
    log_error(
        "store: {}. Live data goes on, but little is kept for a broker that is away, and \"for\" is refused. Free some "
        "space, or set state_dir to a writable folder of this bridge's own.",
        problem);
}

void StoreThread::open_store() {
    if (!store_.emplace(folder_).is_new()) return;
    // It numbers its messages from 1 again, and lacks what must outlive a restart.
    waiting_.delivered_through = on_disk_ = 0;
    batch_in_flight_.reset();
    waiting_.memories = memories_;
    for (const auto& [key, switch_back] : switch_backs_) waiting_.switch_backs[key] = switch_back;
    flush_at_ = steady_now();
}

bool StoreThread::with_store(const std::function<void(Store&)>& work) {
    if (store_ && store_->has_moved()) {
        log_warning(
            "store: {} was deleted or replaced while in use, and is opened anew; stop the bridge before moving it",
            Store::file_in(folder_).string());
        store_.reset();
    }
    const bool may_open = steady_now() >= open_at_;
    // After a failure it is opened anew, as a file that was opened read-only stays so. Until then it may be read.
    if (may_open && !status_.problem.empty()) store_.reset();
    if (!store_ && !may_open) return false;
    for (bool fresh = false;; fresh = true) {
        try {
            if (fresh) {
                log_error("store: {} is damaged. It is set aside as {}, and a new one is started.",
                          Store::file_in(folder_).string(), Store::set_aside(folder_, wall_now()).string());
            }
            if (!store_) open_store();
            if (!duties_read_ && on_late_duties_) on_late_duties_(read_duties(*store_));
            work(*store_);
            return true;
        } catch (const DatabaseError& error) {
            if (error.damaged) store_.reset();
            if (error.damaged && !fresh) continue;
            if (may_open) open_at_ = steady_now() + retry_interval;
            note_problem(fmt::format("cannot use {}: {}", Store::file_in(folder_).string(), error.what()));
            return false;
        }
    }
}

void StoreThread::keep(StoredMessage message) {
    message.id = next_waiting_id_++;
    message.time = store_time();
    waiting_bytes_ += size_in_memory(message);
    waiting_.messages.push_back(std::move(message));
    for (; waiting_bytes_ > max_waiting_bytes; ++status_.backlog_dropped) drop_oldest_waiting();
    flush_at_ = std::min(flush_at_, steady_now() + flush_delay);
}

void StoreThread::drop_oldest_waiting() {
    waiting_bytes_ -= size_in_memory(waiting_.messages.front());
    waiting_.messages.pop_front();
}

std::vector<PendingSwitchBack> StoreThread::read_duties(Store& store) {
    auto found = store.switch_backs();
    for (const auto& switch_back : found) switch_backs_[{switch_back.device, switch_back.point}] = switch_back;
    duties_read_ = true;
    return found;
}

bool StoreThread::flush() {
    flush_at_ = Instant::max();
    if (waiting_.empty()) return true;
    if (steady_now() < open_at_ || !with_store([&](Store& store) { store.write(waiting_); })) {
        flush_at_ = open_at_;
        return false;
    }
    waiting_ = {};
    waiting_bytes_ = 0;
    note_problem("");
    run_maintenance();
    return true;
}

void StoreThread::run_maintenance() {
    with_store([&](Store& store) {
        // A clock that is set after booting must not make the backlog look old.
        const auto step = wall_offset() - wall_offset_;
        if (std::chrono::abs(step) > 1min) {
            store.shift_times(step);
            for (auto& message : waiting_.messages) message.time += step;
        }
        wall_offset_ += step;
        const auto dropped = store.trim(limits_, store_time());
        if (dropped > 0 && !std::exchange(dropping_logged_, true)) {
            log_warning(
                "store: the backlog has reached its size or age, so its oldest messages are dropped; raise "
                "backlog.max_size or max_age to keep more");
        }
        status_.backlog_dropped += static_cast<uint64_t>(dropped);
        on_disk_ = store.message_count();
        status_.backlog_bytes = on_disk_ == 0 ? 0 : store.bytes_used();
        if (waiting_.empty()) note_problem("");
    });
    const bool needs_watching = on_disk_ > 0 || !switch_backs_.empty() || !status_.problem.empty();
    maintenance_at_ = steady_now() + (needs_watching ? retry_interval : 1h);
}

void StoreThread::lend_batch() {
    Batch batch{++batches_, {}};
    if (on_disk_ > 0)
        with_store([&](Store& store) { batch.messages = store.oldest(waiting_.delivered_through, batch_size); });
    const bool from_disk = !batch.messages.empty();
    // What waits goes by way of the disk while that works, so that a crash loses none of it.
    if (!from_disk && !status_.problem.empty()) {
        const auto first = waiting_.messages.begin();
        batch.messages.assign(first, first + std::min<int64_t>(std::ssize(waiting_.messages), batch_size));
    }
    if (batch.messages.empty()) return;
    batch_in_flight_ = {batch.serial, batch.messages.back().id, from_disk};
    on_batch_(std::move(batch));
}

void StoreThread::publish_status() {
    status_.backlog_messages = on_disk_ + std::ssize(waiting_.messages);
    const std::scoped_lock lock(status_mutex_);
    shared_status_ = status_;
}

}  // namespace meterbridge::store
