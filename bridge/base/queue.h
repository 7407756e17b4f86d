#pragma once

#include <condition_variable>
#include <mutex>
#include <utility>
#include <vector>

#include "bridge/base/clock.h"

namespace meterbridge {

enum class Haste { pressing, can_wait };

/// Carries values from any thread to one thread. It never blocks a sender.
template <class T>
class Queue {
public:
    explicit Queue(size_t capacity) : capacity_(capacity) {}

    /// For a stream that could outrun the receiver: false, and `item` is dropped, when the queue is full.
    bool offer(T item, Haste haste = Haste::pressing) { return add(std::move(item), capacity_, haste); }

    /// For what must not be lost, and whose number the sender bounds.
    void push(T item, Haste haste = Haste::pressing) { add(std::move(item), SIZE_MAX, haste); }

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
    bool add(T item, size_t limit, Haste haste) {
        {
            const std::scoped_lock lock(mutex_);
            if (items_.size() >= limit) return false;
            items_.push_back(std::move(item));
            pressed_ |= haste == Haste::pressing;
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
