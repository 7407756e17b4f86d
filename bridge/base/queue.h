#pragma once

#include <condition_variable>
#include <mutex>
#include <utility>
#include <vector>

#include "bridge/base/clock.h"

namespace meterbridge {

/// Carries values from any thread to one thread. It never blocks a sender.
template <class T>
class Queue {
public:
    explicit Queue(size_t capacity) : capacity_(capacity) {}

    /// For a stream that could outrun the receiver: false, and `item` is dropped, when the queue is full.
    bool offer(T item) { return add(std::move(item), capacity_); }

    /// For what must not be lost, and whose number the sender bounds.
    void push(T item) { add(std::move(item), SIZE_MAX); }

    /// Everything queued, as soon as there is something or at `deadline`.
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
