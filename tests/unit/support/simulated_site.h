#pragma once

#include <map>
#include <optional>

#include "bridge/payload/json.h"
#include "bridge/service/service.h"
#include "tests/unit/support/catch.h"
#include "tests/unit/support/simulated_broker.h"
#include "tests/unit/support/simulated_disk.h"
#include "tests/unit/support/simulated_wire.h"

namespace meterbridge::fake {

using payload::Json;

/// The whole bridge between simulated meters and a simulated broker, with its real store, on simulated time:
///
///     SimulatedSite site(one_meter("pm40"));
///     site.start();
///     CHECK(site.command("main", "relay_1", R"({"value": "ON", "for": "1h"})")["ok"] == true);
///     site.crash();
///     site.start();
///     site.run_for(1h);
///     CHECK(site.meter_value("main", "relay_1") == "false");
///
/// Time passes only inside `run_for`, `run_until`, `start`, `stop` and `command`.
class SimulatedSite {
public:
    /// `yaml` is a configuration file. `mqtt.url`, `state_dir`, `http: off` and `homeassistant: off` are added unless
    /// it has those sections. Each of its devices gets a simulated meter, whose values stand still if `steady`.
    explicit SimulatedSite(const std::string& yaml, bool steady = true);
    SimulatedSite(const SimulatedSite&) = delete;
    ~SimulatedSite();

    // The bridge.

    /// Starts it, and runs for a second so that it can connect and poll.
    void start();
    /// SIGTERM.
    void stop();
    /// kill -9.
    void crash();
    /// Replaces the configuration, and reloads it if the bridge is running. The meters stay as they are.
    void configure(const std::string& yaml);
    /// The running bridge. Time passes while one of its clients waits for it.
    service::Service& service() { return service_.value(); }
    config::ConfigPtr parse_config(std::string yaml) const;
    bool is_alive() const { return service_ && service_->is_alive(); }

    Instant now() const { return simulation->now(); }
    void run_for(Duration time) const { simulation->run_for(time); }
    /// Fails the test if `done` is not true within `limit`.
    void run_until(const std::function<bool()>& done, Duration limit = 1min) const;

    // The meters, by their names in the first configuration.

    SimulatedWire& wire(const std::string& device = "main");
    sim::SimMeter& meter(const std::string& device = "main");
    /// Changes a value in the meter, as its front panel or a glitch would.
    void set_meter_value(const std::string& device, const std::string& point, const model::Value& value);
    /// What the meter holds, as text such as `true` or `230`.
    std::string meter_value(const std::string& device, const std::string& point);

    // MQTT. Topics are given without the prefix.

    void send(const std::string& device, const std::string& point, const std::string& payload);
    /// Sends a command, and runs until the device's next result.
    Json command(const std::string& device, const std::string& point, const std::string& payload);
    /// The JSON of all messages on a topic, oldest first.
    std::vector<Json> messages(const std::string& topic) const;
    /// What the broker retains on a topic; empty if nothing.
    std::string retained(const std::string& topic) const;
    /// The retained state of a group. Fails the test if there is none.
    Json state(const std::string& device, const std::string& group) const;

    /// The lines that the bridge has logged and that contain `part`, except those for debugging.
    Strings log_lines(std::string_view part = "") const;

    std::shared_ptr<Simulation> simulation = std::make_shared<Simulation>();
    SimulatedBroker broker{*simulation};
    SimulatedDisk disk;
    std::string instance = "0badcafe";  ///< of the next start

private:
    struct MeterPlace {
        std::string port;
        size_t index = 0;
    };

    std::string full_topic(const std::string& topic) const { return config_->settings.mqtt.prefix + "/" + topic; }

    config::ConfigPtr config_;
    std::map<std::string, SimulatedWire> wires_;  ///< by port
    std::map<std::string, MeterPlace> meters_;
    Strings log_;
    std::optional<service::Service> service_;
};

/// A configuration with one meter named `main` at address 1. `more` has further keys for it, such as `poll: {live:
/// 1s}`.
std::string one_meter(const std::string& model, const std::string& more = "");

}  // namespace meterbridge::fake
