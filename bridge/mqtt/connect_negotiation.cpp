#include "bridge/mqtt/connect_negotiation.h"

#include <fmt/core.h>

#include <array>
#include <utility>

#include "bridge/mqtt/reason_codes.h"

namespace meterbridge::mqtt {

namespace {

constexpr const char* cannot_retain =
    "it cannot retain messages; let it (in Mosquitto: retain_available true), or remove mqtt.retain";

/// Gives the return codes of MQTT 3.1.1, which are 1 to 5, as the MQTT 5 reason codes that mean the same.
Refusal as_mqtt5(const Refusal& refusal) {
    static const std::array<Refusal, 5> equivalents{
        {{reason_code::unsupported_version, "unacceptable protocol version"},
         {reason_code::invalid_client_id, "identifier rejected"},
         {reason_code::server_unavailable, "server unavailable"},
         {reason_code::bad_credentials, "bad user name or password"},
         {reason_code::not_authorized, "not authorized"}}};
    return refusal.code >= 1 && refusal.code <= 5 ? equivalents.at(static_cast<size_t>(refusal.code - 1)) : refusal;
}

bool is_about_credentials(int code) {
    return code == reason_code::bad_credentials || code == reason_code::not_authorized;
}

/// Such a broker speaks MQTT 5, and will take the same request later.
bool is_temporary(int code) {
    return code == reason_code::server_unavailable || code == reason_code::server_busy ||
           code == reason_code::quota_exceeded || code == reason_code::connection_rate_exceeded;
}

}  // namespace

ConnectNegotiation::ConnectNegotiation(const ClientOptions& options, const config::BrokerUrl& url)
    : settings_(options.settings),
      url_(url),
      request_{settings_.version != config::MqttVersion::v311, options.will, settings_.keepalive} {
    request_.will.retain = settings_.retain.value_or(true);
}

bool ConnectNegotiation::accept(const BrokerLimits& limits, std::optional<Duration> server_keepalive) {
    if (!limits.can_retain && settings_.retain == true) {
        give_up(cannot_retain);
        return false;
    }
    // Paho goes by the keepalive that it has asked for, and would ping too seldom.
    if (!server_keepalive || *server_keepalive >= request_.keepalive) return true;
    request_.keepalive = *server_keepalive;
    return false;
}

void ConnectNegotiation::refused(const Refusal& refusal) {
    const auto cause = as_mqtt5(refusal);
    if (cause.code == reason_code::retain_not_supported) {
        if (settings_.retain == true) return give_up(cannot_retain);
        if (std::exchange(request_.will.retain, false)) return;
    }
    if (cause.code == reason_code::qos_not_supported && std::exchange(request_.will.qos, 0) > 0) return;

    const bool may_fall_back = request_.mqtt5 && settings_.version == config::MqttVersion::automatic &&
                               !is_about_credentials(cause.code) && !is_temporary(cause.code);
    if (!may_fall_back) return give_up(explain(cause));
    // A broker that hangs up may only be starting, and must not be left with 3.1.1 for that.
    const bool hung_up = cause.code <= 0 && cause.reason != connect_timed_out;
    if (hung_up && !std::exchange(mqtt5_was_retried_, true)) return;
    if (cause.code > 0 && cause.code != reason_code::unsupported_version) problem_ = explain(cause);
    request_.mqtt5 = false;
}

void ConnectNegotiation::give_up(const std::string& problem) {
    failed_ = true;
    problem_ = problem_.empty() ? problem : problem_ + ". MQTT 3.1.1 fails too";
}

std::string ConnectNegotiation::explain(const Refusal& refusal) const {
    if (is_about_credentials(refusal.code)) {
        if (settings_.is_from_supervisor)
            return "it refuses the login that Home Assistant has provided; restart the Mosquitto broker add-on";
        return settings_.username.empty()
                   ? "it wants credentials; set mqtt.username and mqtt.password"
                   : fmt::format("it refuses the credentials of the user {}; check mqtt.username and mqtt.password",
                                 in_quotes(settings_.username));
    }
    if (refusal.code == reason_code::unsupported_version)
        return "it does not speak this version of MQTT; remove mqtt.version";
    if (refusal.code > 0) {
        return fmt::format("it refuses the connection ({}); {}", refusal.reason,
                           refusal.code == reason_code::invalid_client_id ? "set mqtt.client_id to an id that it allows"
                                                                          : "see the broker's log");
    }
    // MQTT 3.1.1 has no code for a will that cannot be retained, so such a broker just hangs up.
    const bool may_lack_retain = settings_.version == config::MqttVersion::v311 && request_.will.retain;
    return fmt::format(
        "the port is open, but does not answer as MQTT{}; {}unless it is starting or its cluster is failing over, "
        "check whether it needs {}",
        url_.websocket ? " over WebSockets" : "",
        may_lack_retain ? "if it cannot retain messages, set mqtt.retain to false; otherwise, " : "",
        url_.tls ? "another path or port" : "TLS (mqtts://, wss://), or another port");
}

}  // namespace meterbridge::mqtt
