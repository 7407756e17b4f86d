#pragma once

#include <functional>
#include <memory>

#include "bridge/core/events.h"

namespace meterbridge::service {

struct ServiceOptions {
    bool trace = false;  ///< log every frame
    /// Sees every report, on the service's thread; it must not block.
    std::function<void(const BusEvent&)> observer;
};

/// The running bridge: its buses, its store and its broker, and the thread that passes messages between them.
/// Any thread may call it.
class Service {
public:
    explicit Service(config::ConfigPtr config, ServiceOptions options = {});
    /// Answers open commands, says goodbye to the broker, and stores what that has not acknowledged.
    ~Service();

    /// Buses whose settings and devices are unchanged keep polling.
    void reload(config::ConfigPtr config);

    /// Whether every thread that polls or publishes has come round its loop lately.
    bool is_alive() const;

private:
    class MainLoop;
    std::unique_ptr<MainLoop> main_loop_;
};

}  // namespace meterbridge::service
