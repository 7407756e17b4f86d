#pragma once

#include <functional>
#include <future>
#include <map>
#include <memory>
#include <thread>

#include "bridge/base/queue.h"
#include "bridge/sim/bus.h"
#include "bridge/sim/ports.h"

namespace meterbridge::sim {

/// A thread that serves a SimBus, in real time, on the port of its wiring. For a serial port that is a
/// pseudo-terminal, and the port's text, unless empty, is a link to it.
class SimLine {
public:
    /// Called on the line's thread as each request arrives, so before its reply is sent.
    using Observer = std::function<void(const SimExchange&)>;

    static Expected<std::unique_ptr<SimLine>> start(SimBus bus, Observer observer = {});
    SimLine(const SimLine&) = delete;
    ~SimLine();

    /// Runs `job` on the line's thread, and waits for it.
    void with_bus(const std::function<void(SimBus&)>& job);

    /// What a configuration's `port` should say.
    std::string port();
    void unplug();
    /// A new pseudo-terminal behind the same link, or the same TCP port again.
    std::optional<Error> plug();
    /// Swallows everything until the master opens the port, or connects, anew.
    void go_deaf();
    /// Whether a master that has set another speed on the pseudo-terminal goes unheard.
    void check_baud(bool check);
    /// Sends bytes that nobody asked for. Over TCP with nobody connected, the next master gets them.
    void inject(const modbus::Bytes& bytes);

private:
    struct Peer {
        Descriptor link;
        modbus::Bytes received;
        Instant first_byte;
        Instant last_byte;
        std::multimap<Instant, modbus::Bytes> outgoing;
        bool deaf = false;
    };

    SimLine(SimBus bus, Observer observer);
    void run(const std::function<void()>& job);
    std::optional<Error> open_port();
    void serve();
    void wait();
    void accept_peer();
    bool receive(Peer& peer, Instant now);
    void take_frame(Peer& peer, size_t size);
    void send_due(Peer& peer);

    SimBus bus_;
    Observer observer_;
    modbus::Port port_;
    std::unique_ptr<PseudoTerminal> terminal_;
    Descriptor listener_;
    std::vector<Peer> peers_;
    modbus::Bytes greeting_;
    bool check_baud_ = false;
    bool stopping_ = false;
    Queue<std::packaged_task<void()>> jobs_{0};
    Flag wake_;
    std::thread thread_;
};

}  // namespace meterbridge::sim
