#pragma once

#include <initializer_list>
#include <string_view>
#include <utility>

#include "bridge/base/clock.h"

namespace meterbridge {

/// The cure for a process that has run out of file descriptors.
constexpr std::string_view open_files_advice =
    "raise the limit on open files (LimitNOFILE= in systemd, --ulimit nofile in Docker, or ulimit -n)";

/// Owns a file descriptor, and closes it on destruction.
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
    /// Gives up ownership: the caller must close the descriptor.
    int release() { return std::exchange(number_, -1); }
    explicit operator bool() const { return number_ >= 0; }

private:
    int number_;
};

/// A flag that one thread raises to wake or stop another. The flag is an eventfd or a signalfd, so a thread can wait
/// for it and for a socket or serial port in the same poll() call. It stays raised until `lower` is called.
class Flag {
public:
    Flag();
    /// A flag that is raised by these signals instead of by `raise`. The signals are blocked in the calling thread, and
    /// so also in the threads that it starts later.
    explicit Flag(std::initializer_list<int> signals);
    void raise() const;
    void lower() const;
    bool raised() const { return wait_until(Instant()); }
    /// Waits until the flag is raised (true) or `deadline` passes (false).
    bool wait_until(Instant deadline) const;
    int descriptor() const { return event_.get(); }

private:
    Descriptor event_;
};

enum class WaitResult { ready, timeout, interrupted };

/// Waits until `descriptor` has one of poll()'s `events` or an error, until `deadline`, or until `interrupt` is raised.
WaitResult wait_for(int descriptor, short events, Instant deadline, const Flag* interrupt = nullptr);

}  // namespace meterbridge
