#pragma once

#include <condition_variable>
#include <mutex>
#include <utility>
#include <vector>

#include "bridge/base/clock.h"

namespace meterbridge {

enum class Priority { urgent, batched };

/// Carries values from any thread to one thread. It never blocks a sender.
template <class T>
class Queue {
public:
    explicit Queue(size_t capacity) : capacity_(capacity) {}

    /// For a stream that could outrun the receiver: false, and `item` is dropped, when the queue is full.
    bool try_push(T item, Priority priority = Priority::urgent) { return add(std::move(item), capacity_, priority); }

    /// For what must not be lost, and whose number the sender bounds.
    void push(T item, Priority priority = Priority::urgent) { add(std::move(item), SIZE_MAX, priority); }

    /// Lets items pile up until `deadline`, or until one is pressing.
    void gather(Instant deadline) {
        std::unique_lock lock(mutex_);
        gathering_ = true;
        filled_.wait_until(lock, deadline, [&] { return pressed_; });
        gathering_ = false;
    }

    /// Everything queued, as soon as there is something or at `deadline`.
    std::vector<T> take(Instant deadline) {
        std::unique_lock lock(mutex_);
        if (deadline > steady_now()) filled_.wait_until(lock, deadline, [&] { return !items_.empty(); });
        pressed_ = false;
        return std::exchange(items_, {});
    }

private:
    bool add(T item, size_t limit, Priority priority) {
        {
            const std::scoped_lock lock(mutex_);
            if (items_.size() >= limit) return false;
            items_.push_back(std::move(item));
            pressed_ |= priority == Priority::urgent;
            if (gathering_ && !pressed_) return true;
        }
        filled_.notify_one();
        return true;
    }

    size_t capacity_;
    std::mutex mutex_;
    std::condition_variable filled_;
    std::vector<T> items_;
    bool gathering_ = false;
    bool pressed_ = false;
};

}  // namespace meterbridge
