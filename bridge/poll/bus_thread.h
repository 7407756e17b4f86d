#pragma once

#include <atomic>
#include <thread>
#include <variant>

#include "bridge/base/queue.h"
#include "bridge/poll/poller.h"

namespace meterbridge::poll {

/// The thread that owns a bus. It blocks on nothing but its line.
class BusThread {
public:
    /// `on_event` is called on that thread.
    BusThread(config::Bus bus, const PersistedStates& memories, BusEventHandler on_event, modbus::Trace trace);
    /// Stops at once. Open commands are answered first.
    ~BusThread();

    const config::Bus& bus() const { return bus_; }
    void submit(Command command);
    void ask(const std::string& device, size_t group);
    /// Lets several buses stop side by side before each is destroyed.
    void request_stop();
    /// Whether the thread has come round its loop lately.
    bool is_alive(Instant now) const;

private:
    struct Ask {
        std::string device;
        size_t group = 0;
    };
    using Task = std::variant<std::monostate, Command, Ask>;

    void run();
    void take_orders(Instant deadline);

    config::Bus bus_;
    BusEventHandler on_event_;
    Flag stop_;
    std::atomic<bool> stopping_ = false;
    std::atomic<Instant> seen_at_{steady_now()};
    Queue<Task> orders_{max_commands};
    Clock clock_;
    std::unique_ptr<modbus::ModbusClient> line_;
    Poller poller_;
    std::thread thread_;
};

}  // namespace meterbridge::poll
