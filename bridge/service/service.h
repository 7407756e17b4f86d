#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <set>

#include "bridge/base/worker.h"
#include "bridge/core/value_store.h"
#include "bridge/mqtt/client.h"
#include "bridge/poll/bus_thread.h"
#include "bridge/store/store.h"
#include "bridge/web/web_server.h"

namespace meterbridge::service {

/// Waits until `flag` is raised, until `deadline`, or until `interrupt`, which may be null, is raised.
using WaitForFlag = std::function<WaitResult(const Flag& flag, Instant deadline, const Flag* interrupt)>;

/// Everything through which the service touches the outside world. Tests pass simulated ones, and so can
/// run the whole bridge for a simulated week in seconds: see tests/unit/support/simulated_site.h.
struct Dependencies {
    std::shared_ptr<const Clock> clock;
    WorkerFactory make_worker;
    poll::LineFactory make_line;
    // Only the clients of Service::make_client use these two, on their own threads.
    modbus::ClientFactory make_client;
    WaitForFlag wait_for_flag;
    mqtt::ClientFactory make_mqtt_client;
    store::StoreFactory open_store;
    /// Throws std::system_error unless that many more threads can be started. It may be empty.
    std::function<void(int count)> require_spare_threads;
    /// If this is empty, the service starts a server of its own, on which nothing can be edited.
    std::function<std::unique_ptr<web::WebServer>(const web::StatusCache&, web::WebHooks)> make_web_server;
    /// Tells this bridge from another with the same prefix. It must be the same after a restart.
    std::string instance;
};

/// The machine's clocks, threads, serial ports and sockets, Paho and SQLite. With `trace`, every frame is logged.
Dependencies real_dependencies(const config::ResolvedConfig& config, bool trace = false);

class MainLoop;

/// The running bridge. Any thread may call it.
class Service {
public:
    /// `subscriber`, if given, sees every reading on the main loop. It must not block, and must outlive the service.
    Service(config::ConfigPtr config, Dependencies dependencies, ValueStore::Subscriber* subscriber = nullptr);
    /// Answers the unfinished commands, publishes `offline`, and stores the readings that the broker has not
    /// acknowledged.
    ~Service();

    /// The configuration that is in force.
    config::ConfigPtr config() const;
    /// Returns at once. Meters that are unchanged keep being polled. `on_applied` is called once this configuration or
    /// a newer one is in force, unless the service stops first. It runs on the main loop, and must not block.
    void reload(config::ConfigPtr config, std::function<void()> on_applied = {});

    /// The relays that are waiting to be switched back, and would stay as they are under `config`. It waits for the
    /// main loop, and is empty if that is stuck.
    std::set<PointKey> switch_backs_lost_under(config::ConfigPtr config);

    /// A command as if from HTTP. `on_result` is called exactly once, on the main loop, and must not block.
    void submit(CommandRequest request, std::function<void(const CommandResult&)> on_result);

    /// The settings at which a bus of the running configuration uses this port, by any of its names, if one does.
    std::optional<modbus::PortSettings> settings_in_use(const modbus::Port& port) const;
    /// A blocking client for one thread that is not the service's. It only reads: a write is `not_sent`.
    ///
    /// - If no bus has the port, it is an ordinary client.
    /// - At a bus's own baud and format, and on its gateway, its requests are jobs on that bus, which yield to polls
    /// and
    ///   commands. `tap` then gets only the bytes that were not an expected reply.
    /// - At other settings, `open` pauses the bus until the client is closed or destroyed. It fails while a switch-back
    ///   is pending or a command is under way on that bus.
    ///
    /// If the bus stops or loses its port, the client gets a port error, and may be opened again. `trace` and `tap` are
    /// called on the client's thread.
    std::unique_ptr<modbus::ModbusClient> make_client(const modbus::PortSettings& port_settings, Duration silence,
                                                      const Flag* stop = nullptr, modbus::Trace trace = {},
                                                      modbus::Tap tap = {});

    /// False if the main loop or a bus is stuck.
    bool is_alive() const;

private:
    std::unique_ptr<MainLoop> main_loop_;
};

}  // namespace meterbridge::service
