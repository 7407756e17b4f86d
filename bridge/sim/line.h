#pragma once

#include <functional>
#include <future>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "bridge/base/queue.h"
#include "bridge/sim/bus.h"
#include "bridge/sim/ports.h"

namespace meterbridge::sim {

/// Serves a SimBus in real time, on its own thread, so that any Modbus master can talk to it. The bus's port settings
/// choose between a TCP port and a pseudo-terminal. For a pseudo-terminal, `port.text` is the path of a symbolic link
/// to create, or empty for none. The public functions pass their work to the thread and wait for it.
class SimLine {
public:
    /// Called on the line's thread as each request arrives, so before its reply is sent.
    using Observer = std::function<void(const SimExchange&)>;

    static Expected<std::unique_ptr<SimLine>> start(SimBus bus, Observer observer = {});
    SimLine(const SimLine&) = delete;
    ~SimLine();

    /// Runs `job` on the line's thread, and waits for it.
    void with_bus(const std::function<void(SimBus&)>& job);

    /// The port that a master should use, for example `/dev/pts/3` or `tcp://127.0.0.1:5020`.
    std::string port();
    /// Makes the port disappear, like an unplugged adapter or a gateway that is switched off.
    void unplug();
    /// Undoes `unplug`: creates a new pseudo-terminal behind the same link, or listens on the same TCP port again.
    std::optional<Error> plug();
    /// Ignores all requests until the master reopens the port or reconnects.
    void ignore_until_reopened();
    /// Sets whether requests are ignored when the master has set the wrong baud rate on the pseudo-terminal. They
    /// always are if any meter has settings of its own.
    void check_baud(bool check);
    /// Sends stray bytes to the master. Over TCP, if no master is connected, the next one to connect gets them.
    void inject(const modbus::Bytes& bytes);

private:
    /// A master: one TCP connection, or whoever has the pseudo-terminal open.
    struct Peer {
        Descriptor descriptor;
        modbus::Bytes received;
        Instant first_byte_at;
        Instant last_byte_at;
        std::multimap<Instant, modbus::Bytes> outgoing;  ///< bursts, by the time at which they are due
        bool deaf = false;
    };

    SimLine(SimBus bus, Observer observer);
    void run_on_thread(const std::function<void()>& job);
    std::optional<Error> open_port();
    void serve();
    void poll_once();
    void accept_peer();
    bool receive(Peer& peer, Instant now);
    void handle_frame(Peer& peer, size_t size);
    void send_due(Peer& peer);

    SimBus bus_;
    Observer observer_;
    modbus::Port port_;
    std::unique_ptr<PseudoTerminal> terminal_;
    Descriptor listener_;
    std::vector<Peer> peers_;
    modbus::Bytes injected_;  ///< injected bytes that wait for a master to connect
    bool check_baud_ = false;
    bool stopping_ = false;
    Queue<std::packaged_task<void()>> jobs_{0};
    Flag wake_;
    std::thread thread_;
};

}  // namespace meterbridge::sim
