#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <utility>
#include <vector>

#include "bridge/base/clock.h"

namespace meterbridge {

/// Carries values from any number of threads to one receiving thread. It never blocks a sender.
template <class T>
class Queue {
public:
    /// `capacity` limits only `try_push`.
    explicit Queue(size_t capacity) : capacity_(capacity) {}

    /// For items that may come faster than the receiver takes them. If the queue is full, drops `item` and returns
    /// false.
    bool try_push(T item) { return add(std::move(item), capacity_); }

    /// For items that must not be lost. The sender must limit their number.
    void push(T item) { add(std::move(item), SIZE_MAX); }

    /// Waits until there is an item or until `deadline`, and returns everything that is queued.
    std::vector<T> take(Instant deadline) {
        std::unique_lock lock(mutex_);
        if (deadline > steady_now()) filled_.wait_until(lock, deadline, [&] { return !items_.empty(); });
        return std::exchange(items_, {});
    }

private:
    bool add(T item, size_t limit) {
        {
            const std::scoped_lock lock(mutex_);
            if (items_.size() >= limit) return false;
            items_.push_back(std::move(item));
        }
        filled_.notify_one();
        return true;
    }

    size_t capacity_;
    std::mutex mutex_;
    std::condition_variable filled_;
    std::vector<T> items_;
};

}  // namespace meterbridge
