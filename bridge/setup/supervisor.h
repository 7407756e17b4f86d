#pragma once

#include <optional>

#include "bridge/base/descriptor.h"
#include "bridge/config/settings.h"

namespace meterbridge::setup {

/// The broker that Home Assistant's Supervisor offers to add-ons. It is used by a configuration whose `mqtt` has no
/// url, username or password. Only one thread may call it.
class SupervisorBroker {
public:
    SupervisorBroker(Endpoint supervisor, std::string token)
        : supervisor_(std::move(supervisor)), token_(std::move(token)) {}

    /// Asks the Supervisor, unless that was done a moment ago. True if the broker or its login has changed. An answer
    /// is kept until there is a new one, because the Supervisor has none while Mosquitto restarts.
    bool refresh(const Flag& stop);

    /// Empty if the Supervisor has never named a broker.
    std::optional<std::string> url() const;

    /// Adds a placeholder to a parsed configuration that names no broker, which makes it valid.
    static void add_placeholder(yaml::Node& root);
    static bool has_placeholder(const config::MqttSettings& mqtt);
    /// Puts the broker in the place of the placeholder, if there is one. While there is no broker, that leaves no URL:
    /// the meters are still polled, and relays are still switched back.
    void fill_in(config::MqttSettings& mqtt) const;

    static constexpr std::string_view no_broker_advice =
        "Home Assistant offers no MQTT broker yet; install and start its Mosquitto broker add-on, or enter a broker of "
        "your own";

private:
    struct Login {
        config::BrokerUrl url;
        std::string username;
        std::string password;

        bool operator==(const Login&) const = default;
    };

    Expected<Login> ask(const Flag& stop) const;

    Endpoint supervisor_;
    std::string token_;
    std::optional<Login> login_;
    Instant ask_at_;
    std::string logged_problem_;
};

}  // namespace meterbridge::setup
