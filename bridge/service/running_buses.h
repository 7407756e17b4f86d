#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "bridge/poll/bus_thread.h"
#include "bridge/service/service.h"

namespace meterbridge::service {

/// The threads of the buses. A bus runs for as long as the configuration has a bus with its port's settings: a reload
/// changes its name and its devices in place. Only the main loop calls this class.
class RunningBuses {
public:
    /// `on_event` is called on the buses' threads.
    RunningBuses(const Dependencies& dependencies, poll::BusEventHandler on_event)
        : dependencies_(dependencies), on_event_(std::move(on_event)) {}

    size_t size() const { return running_.size(); }
    /// Null if that bus is not running.
    poll::BusThread* find(const std::string& name) const;
    poll::BusThread* bus_of(const config::Device& device) const;
    /// Only a Modbus TCP gateway can have more than one.
    std::vector<poll::BusThread*> on_port(const modbus::Port& port) const;
    bool all_are_alive() const;

    /// Throws std::system_error if there is no thread or descriptor for it.
    void start(const config::Bus& bus, const PersistedStates& stored);
    /// Stops the buses that cannot go on as one of `next`, and calls `before_stop` for each. The others fail the
    /// commands that `next` rules out, so that their senders are told before a change of broker.
    void stop_all_but(const std::vector<config::Bus>& next, const std::function<void(poll::BusThread&)>& before_stop);
    /// Turns the remaining buses into those of that `next`, which must still exist. It does not wait for them.
    void reconfigure(const PersistedStates& stored);

    /// A bus learns of a reload only after the exchange that is under way, and its events take time to arrive. Returns
    /// whether `event` is about a device that `config` has changed, removed or moved to another bus.
    bool is_outdated(const BusEvent& event, const config::ResolvedConfig& config) const;

private:
    struct Running {
        std::unique_ptr<poll::BusThread> thread;
        /// The devices that it had under earlier configurations, for as long as anything refers to them.
        std::vector<std::weak_ptr<const config::Device>> earlier_devices;
        const config::Bus* successor = nullptr;  ///< from `stop_all_but` to `reconfigure`
    };

    /// Whether the bus that now has `current` is the one that had `reported`.
    bool has_stayed_on_its_bus(const config::DevicePtr& reported, const config::Device& current) const;

    const Dependencies& dependencies_;
    poll::BusEventHandler on_event_;
    poll::GatewayQueues gateways_;
    std::vector<Running> running_;
};

}  // namespace meterbridge::service
