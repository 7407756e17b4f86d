#pragma once

#include <functional>
#include <memory>

#include "bridge/base/worker.h"
#include "bridge/core/value_store.h"
#include "bridge/mqtt/client.h"
#include "bridge/poll/bus_thread.h"
#include "bridge/store/store.h"

namespace meterbridge::service {

/// Everything through which the service touches the outside world, except HTTP. Tests pass simulated ones, and so can
/// run the whole bridge for a simulated week in seconds: see tests/unit/support/simulated_site.h.
struct Dependencies {
    std::shared_ptr<const Clock> clock;
    WorkerFactory make_worker;
    poll::LineFactory make_line;
    mqtt::ClientFactory make_mqtt_client;
    store::StoreFactory open_store;
    /// Throws std::system_error unless that many more threads can be started. It may be empty.
    std::function<void(int count)> require_spare_threads;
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

    /// Returns at once. Buses whose settings and devices are unchanged keep polling.
    void reload(config::ConfigPtr config);

    /// False if the main loop or a bus is stuck.
    bool is_alive() const;

private:
    std::unique_ptr<MainLoop> main_loop_;
};

}  // namespace meterbridge::service
