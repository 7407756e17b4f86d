#include "bridge/store/store_thread.h"

#include <algorithm>
#include <utility>

#include "bridge/base/log.h"
#include "bridge/store/sqlite_store.h"

namespace meterbridge::store {

namespace {

/// Changes are collected for this long and then written in one transaction.
constexpr Duration flush_delay = 100ms;
constexpr Duration retry_interval = 2s;
constexpr size_t max_unwritten_bytes = size_t{4} << 20;

BacklogLimits backlog_limits(const config::ResolvedConfig& config) {
    return {config.settings.backlog.max_bytes, config.settings.backlog.max_age};
}

size_t size_in_memory(const StoredMessage& message) {
    return sizeof message + message.topic.size() + message.payload.size();
}

}  // namespace

StoreThread::StoreThread(const config::ResolvedConfig& config, const WallClock& wall_clock,
                         const WorkerFactory& make_worker, StoreFactory open_store, Callbacks callbacks)
    : state_dir_(config.settings.state_dir),
      clock_(wall_clock.clock()),
      open_store_(std::move(open_store)),
      callbacks_(std::move(callbacks)),
      worker_(make_worker({.name = "store", .capacity = 8192})),
      limits_(backlog_limits(config)),
      owner_(store_owner_of(config)),
      folder_(state_dir_),
      backlog_clock_(wall_clock),
      time_corrector_(wall_clock) {
    run_maintenance();
    share_status();
    initial_state_.is_absent = !initial_state_.stored && !may_have_store(folder_);
    started_ = true;
    worker_->start([this] { return step(); });
}

StoreThread::~StoreThread() {
    worker_->post([this] { stopping_ = true; });
    worker_->join();
}

StoreStatus StoreThread::status() const {
    const std::scoped_lock lock(status_mutex_);
    auto status = shared_status_;
    status.backlog_dropped += queue_overflows_;
    return status;
}

void StoreThread::set_config(const config::ResolvedConfig& config) {
    worker_->post([this, limits = backlog_limits(config), owner = store_owner_of(config)] {
        limits_ = limits;
        owner_ = owner;
        owner_recorded_ = false;
        run_maintenance();
    });
}

void StoreThread::wall_clock_stepped(Duration step) {
    worker_->post([this, step] {
        backlog_clock_.stepped(step);
        for (auto& message : unwritten_.messages) message.time += step;
        update_clock_reference();
        run_maintenance();
    });
}

void StoreThread::append(StoredMessage message, WallTime time, Instant instant) {
    auto task = [this, queued = std::move(message), time, instant]() mutable {
        queue_message(std::move(queued), time, instant);
    };
    if (!worker_->try_post(std::move(task))) ++queue_overflows_;
}

void StoreThread::save_device_state(std::string device, PersistedDeviceState state,
                                    std::vector<StoredMessage> messages) {
    worker_->post(
        [this, name = std::move(device), new_state = std::move(state), events = std::move(messages)]() mutable {
            unwritten_.state.device_states[name] = state_.device_states[name] = std::move(new_state);
            for (auto& event : events) queue_message(std::move(event), clock_.wall(), clock_.now());
            flush_at_ = std::min(flush_at_, clock_.now() + (events.empty() ? flush_delay : 0s));
        });
}

void StoreThread::save_counters(std::string device, StoredCounters counters, Done done) {
    worker_->post([this, name = std::move(device), state = std::move(counters), report = std::move(done)] {
        unwritten_.state.counters[name] = state_.counters[name] = state;
        flush_at_ = std::min(flush_at_, clock_.now() + flush_delay);
        if (report) report(flush_and_sync());
    });
}

void StoreThread::save_switch_backs(PointKey key, SwitchBacks timers, Done done) {
    worker_->post([this, point = std::move(key), new_timers = std::move(timers), report = std::move(done)] {
        // Until the main loop has seen the timers on the disk, writing could replace one of them.
        if (!state_read_) return report(false);
        unwritten_.state.switch_backs[point] = state_.switch_backs[point] = new_timers;
        if (new_timers.empty()) state_.switch_backs.erase(point);
        report(flush_and_sync());
    });
}

void StoreThread::save_publications(Publications changed) {
    worker_->post([this, publications = std::move(changed)] {
        for (const auto& [topics, publication] : publications)
            unwritten_.state.publications[topics] = state_.publications[topics] = publication;
        flush_at_ = clock_.now();
    });
}

void StoreThread::set_delivering(bool on) {
    worker_->post([this, on] {
        delivering_ = on;
        restart_delivery();
    });
}

void StoreThread::restart_delivery() {
    batch_in_flight_.reset();
    disk_cursor_ = memory_cursor_ = {};
}

void StoreThread::batch_answered(uint64_t serial, std::set<int64_t> refused) {
    worker_->post([this, serial, refused_ids = std::move(refused)] {
        if (!batch_in_flight_ || batch_in_flight_->serial != serial) return;
        const bool from_disk = batch_in_flight_->from_disk;
        auto delivered = std::move(batch_in_flight_->topics);
        batch_in_flight_.reset();
        std::map<int64_t, std::string> kept;
        for (const auto id : refused_ids) kept.insert(delivered.extract(id));
        (from_disk ? disk_cursor_ : memory_cursor_).batch_answered(kept, clock_.now());
        if (kept.empty()) dropping_logged_ = false;
        if (from_disk) {
            for (const auto& [id, topic] : delivered) unwritten_.delivered.insert(id);
            flush_at_ = clock_.now();
            return;
        }
        std::erase_if(unwritten_.messages, [&](const StoredMessage& message) {
            if (delivered.contains(message.id)) unwritten_bytes_ -= size_in_memory(message);
            return delivered.contains(message.id);
        });
    });
}

std::optional<Instant> StoreThread::step() {
    if (stopping_) {
        retry_at_ = {};
        unwritten_.is_last = messages_on_disk_ > 0 || !unwritten_.messages.empty();
        flush();
        return std::nullopt;
    }
    if (clock_.now() >= flush_at_) flush();
    if (clock_.now() >= maintenance_at_) run_maintenance();
    if (delivering_ && !batch_in_flight_) send_batch();
    share_status();
    const auto wake = std::min(flush_at_, maintenance_at_);
    if (!delivering_ || batch_in_flight_) return wake;
    return std::min({wake, disk_cursor_.next_batch_at(), memory_cursor_.next_batch_at()});
}

void StoreThread::set_problem(const std::string& problem, const std::string& cure) {
    if (problem == status_.problem) return;
    status_.problem = problem;
    if (problem.empty()) return log_info("store: {} works again", database_file(folder_).string());
    log_error(
        "store: {}. Live readings continue. While the broker is away, only 4 MiB of them are kept, and relay commands "
        "with \"for\" are refused. {}.",
        problem, cure);
}

void StoreThread::open() {
    if (!state_read_) {
        const auto before = std::exchange(folder_, find_own_folder(state_dir_, owner_));
        if (folder_ != before && folder_ != state_dir_) {
            log_warning(
                "store: {} is left alone, as another bridge is using its folder or has used it. This bridge keeps its "
                "timers and backlog in {}. To end this warning, stop this bridge, move that subfolder elsewhere, and "
                "set state_dir to it. If there is no other bridge, see \"The store\" in docs/guarantees.md.",
                database_file(state_dir_).string(), folder_.string());
        }
    }
    store_ = open_store_(folder_);
    owner_recorded_ = record_owner(folder_, owner_);
    if (!store_->is_new()) return;
    // A new database numbers its messages from 1 again, and lacks the state that must survive a restart.
    status_.backlog_dropped += static_cast<uint64_t>(messages_on_disk_);
    messages_on_disk_ = 0;
    unwritten_.delivered = {};
    restart_delivery();
    unwritten_.state = state_;
    unwritten_.sync = true;
    flush_at_ = clock_.now();
}

void StoreThread::read_state_once() {
    if (state_read_) return;
    auto stored = store_->read_state();
    messages_on_disk_ = store_->message_count();
    if (messages_on_disk_ > 0) backlog_clock_.restore(stored.backlog_clock);
    state_.device_states.insert(stored.device_states.begin(), stored.device_states.end());
    state_.counters = stored.counters;
    state_.switch_backs = stored.switch_backs;
    state_.publications.insert(stored.publications.begin(), stored.publications.end());
    time_corrector_.restore(stored.clock_references);
    state_read_ = true;
    if (started_) return callbacks_.on_late_state(std::move(stored));
    initial_state_.stored = std::move(stored);
}

bool StoreThread::with_store(const std::function<void(Store&)>& work) {
    if (store_ && store_->has_moved()) {
        log_warning(
            "store: {} was deleted or replaced while in use, and is opened anew; stop the bridge before moving it",
            database_file(folder_).string());
        store_.reset();
    }
    const bool may_retry = clock_.now() >= retry_at_;
    // After a failure the database is opened again, because one that was opened read-only stays read-only.
    // Until the retry is due, it stays open and can still be read.
    if (may_retry && !status_.problem.empty()) store_.reset();
    if (!store_ && !may_retry) return false;
    // If the database turns out to be damaged, a second attempt sets it aside and starts a new one.
    for (const bool start_new : {false, true}) {
        try {
            if (start_new) {
                log_error("store: {} is damaged. It is set aside as {}, and a new one is started.",
                          database_file(folder_).string(), set_database_aside(folder_, clock_.wall()).string());
            }
            if (!store_) open();
            read_state_once();
            work(*store_);
            return true;
        } catch (const DatabaseError& error) {
            if (error.damaged) store_.reset();
            if (error.damaged && !start_new) continue;
            if (may_retry) retry_at_ = clock_.now() + retry_interval;
            set_problem(fmt::format("cannot use {}: {}", database_file(folder_).string(), error.what()), error.cure);
            break;
        }
    }
    return false;
}

void StoreThread::queue_message(StoredMessage message, WallTime time, Instant instant) {
    message.uptime = time_corrector_.uptime_if_doubtful(time, instant);
    message.id = next_unwritten_id_++;
    message.time = backlog_clock_.now();
    unwritten_bytes_ += size_in_memory(message);
    unwritten_.messages.push_back(std::move(message));
    while (unwritten_bytes_ > max_unwritten_bytes) {
        drop_oldest_unwritten();
        ++status_.backlog_dropped;
    }
    flush_at_ = std::min(flush_at_, clock_.now() + flush_delay);
}

void StoreThread::drop_oldest_unwritten() {
    unwritten_bytes_ -= size_in_memory(unwritten_.messages.front());
    unwritten_.messages.pop_front();
}

bool StoreThread::flush() {
    flush_at_ = Instant::max();
    if (unwritten_.empty()) return true;
    if (!unwritten_.messages.empty()) unwritten_.state.backlog_clock = backlog_clock_.timestamp();
    if (clock_.now() < retry_at_ || !with_store([&](Store& store) { store.write(unwritten_); })) {
        flush_at_ = retry_at_;
        return false;
    }
    unwritten_ = {};
    unwritten_bytes_ = 0;
    set_problem("");
    run_maintenance();
    return true;
}

bool StoreThread::flush_and_sync() {
    retry_at_ = {};
    unwritten_.sync = true;
    return flush();
}

void StoreThread::run_maintenance() {
    with_store([&](Store& store) {
        if (!owner_recorded_) owner_recorded_ = record_owner(folder_, owner_);
        messages_on_disk_ = store.message_count();
        backlog_clock_.update(store, messages_on_disk_);
        const auto dropped = store.trim(backlog_clock_.oldest_kept(limits_.max_age), limits_.max_bytes);
        if (dropped > 0 && !std::exchange(dropping_logged_, true)) {
            log_warning(
                "store: the backlog has reached its size or age, so its oldest messages are dropped; raise "
                "backlog.max_size or max_age to keep more");
        }
        const auto damaged = store.take_damaged_count();
        if (damaged > 0)
            log_warning("store: {} messages of the backlog were damaged, and are dropped; check the disk", damaged);
        status_.backlog_dropped += static_cast<uint64_t>(dropped + damaged);
        messages_on_disk_ = store.message_count();
        status_.backlog_bytes = messages_on_disk_ == 0 ? 0 : store.bytes_used();
        if (unwritten_.empty()) set_problem("");
    });
    if (messages_on_disk_ > 0) update_clock_reference();
    const bool needs_watching = messages_on_disk_ > 0 || !state_.switch_backs.empty() || !status_.problem.empty();
    maintenance_at_ = clock_.now() + (needs_watching ? retry_interval : 1h);
}

void StoreThread::update_clock_reference() {
    const auto reference = time_corrector_.update();
    if (!reference) return;
    unwritten_.state.clock_references[reference->boot] = state_.clock_references[reference->boot] = *reference;
    flush_at_ = std::min(flush_at_, clock_.now() + flush_delay);
}

void StoreThread::send_batch() {
    auto messages = next_batch_on_disk();
    const bool from_disk = !messages.empty();
    if (!from_disk) messages = next_batch_in_memory();
    if (messages.empty()) return;
    batch_in_flight_ = {++last_batch_serial_, {}, from_disk};
    update_clock_reference();
    for (auto& message : messages) {
        batch_in_flight_->topics[message.id] = message.topic;
        time_corrector_.correct(message);
    }
    callbacks_.on_batch({last_batch_serial_, std::move(messages)});
}

std::vector<StoredMessage> StoreThread::next_batch_on_disk() {
    bool readable = true;
    const auto find = [&](BacklogQuery query) {
        std::vector<StoredMessage> found;
        if (messages_on_disk_ == 0) return found;
        readable = with_store([&](Store& store) {
            // Delivered messages are still there if the disk is full or read-only.
            while (found.empty() && !(found = store.oldest(query)).empty()) {
                query.after_id = found.back().id;
                std::erase_if(found, [&](const auto& message) { return unwritten_.delivered.contains(message.id); });
            }
        });
        return found;
    };
    // The cursor is moved out meanwhile, because `with_store` may start a new database, and then restarts delivery.
    auto cursor = std::exchange(disk_cursor_, {});
    auto messages = cursor.next_batch(find, clock_.now());
    if (readable && messages_on_disk_ > 0) disk_cursor_ = std::move(cursor);
    return messages;
}

std::vector<StoredMessage> StoreThread::next_batch_in_memory() {
    const auto find = [&](const BacklogQuery& query) {
        std::vector<StoredMessage> found;
        // While the disk works, every message is written before it is delivered, so that a crash loses none.
        if (status_.problem.empty()) return found;
        for (const auto& message : unwritten_.messages) {
            if (std::ssize(found) == query.max_count) break;
            if (message.id > query.after_id && (query.topic.empty() || message.topic == query.topic))
                found.push_back(message);
        }
        return found;
    };
    return memory_cursor_.next_batch(find, clock_.now());
}

void StoreThread::share_status() {
    status_.backlog_messages = messages_on_disk_ + std::ssize(unwritten_.messages);
    const std::scoped_lock lock(status_mutex_);
    shared_status_ = status_;
}

}  // namespace meterbridge::store
