#pragma once

#include "bridge/mqtt/client.h"

namespace meterbridge::mqtt {

/// The reason in a Refusal if the broker did not answer at all.
constexpr const char* connect_timed_out = "no answer";

/// What a CONNECT packet asks for, as far as a broker may refuse it.
struct ConnectRequest {
    bool mqtt5 = true;
    OutgoingMessage will;
    Duration keepalive{};
};

/// Finds a CONNECT packet that one broker accepts, by asking for less after each refusal: a will that is not retained,
/// a will with QoS 0, a shorter keepalive, MQTT 3.1.1. It does no I/O. Send `request()`, report the outcome, and
/// repeat until `accept` returns true or `has_failed`.
class ConnectNegotiation {
public:
    /// Both must outlive it.
    ConnectNegotiation(const ClientOptions& options, const config::BrokerUrl& url);

    const ConnectRequest& request() const { return request_; }

    /// The broker has accepted the request. False if the connection is of no use even so, and must be closed.
    bool accept(const BrokerLimits& limits, std::optional<Duration> server_keepalive);
    /// The code is that of the CONNACK packet, or not above 0 if there was none.
    void refused(const Refusal& refusal);
    void give_up(const std::string& problem);

    bool has_failed() const { return failed_; }
    /// For the user: why it has failed, or else why MQTT 5 has. A mere lack of MQTT 5 is no problem.
    const std::string& problem() const { return problem_; }

private:
    std::string explain(const Refusal& refusal) const;

    const config::MqttSettings& settings_;
    const config::BrokerUrl& url_;
    ConnectRequest request_;
    bool mqtt5_was_retried_ = false;
    bool failed_ = false;
    std::string problem_;
};

}  // namespace meterbridge::mqtt
