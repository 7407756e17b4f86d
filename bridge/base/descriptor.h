#pragma once

#include <utility>

#include "bridge/base/clock.h"

namespace meterbridge {

/// Owns a file descriptor.
class Descriptor {
public:
    explicit Descriptor(int number = -1) : number_(number) {}
    Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
    Descriptor& operator=(Descriptor&& other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~Descriptor();

    int get() const { return number_; }
    /// Leaves the closing to the caller.
    int release() { return std::exchange(number_, -1); }
    explicit operator bool() const { return number_ >= 0; }

private:
    int number_;
};

/// A flag that one thread raises and another can wait for beside a descriptor.
class Flag {
public:
    Flag();
    /// One that only these signals raise. They are blocked in this thread, and in those that it starts later.
    explicit Flag(std::initializer_list<int> signals);
    void raise() const;
    void lower() const;
    bool raised() const { return wait_until(Instant()); }
    /// Whether it was raised by `deadline`.
    bool wait_until(Instant deadline) const;
    int descriptor() const { return event_.get(); }

private:
    Descriptor event_;
};

enum class Waited { ready, timeout, interrupted };

/// Waits until `descriptor` has one of poll()'s `events` or an error, until `deadline`, or until `interrupt` is raised.
Waited wait_for(int descriptor, short events, Instant deadline, const Flag* interrupt = nullptr);

}  // namespace meterbridge
