#pragma once

#include <deque>
#include <functional>
#include <map>

#include "bridge/mqtt/client.h"

namespace meterbridge::mqtt {

/// The payloads that the broker retains for one device. Each is empty if there is none.
struct RetainedPayloads {
    std::string copy;    ///< of `DEVICE/counters`
    std::string totals;  ///< of `DEVICE/state/totals`
};

/// Asks the broker what it retains of the devices' counters, so that their offsets survive the loss of the store.
///
/// MQTT does not say that a topic has no retained message. So the bridge subscribes, gives the broker a second after
/// its answer, and unsubscribes. Once that is answered too, whatever the broker had to send has arrived.
class RetainedCounters {
public:
    using Callback = std::function<void(const std::string& device, const RetainedPayloads&)>;
    struct Request {
        std::string device;
        std::string copy_topic;
        std::string totals_topic;
    };

    /// `on_answer` is called once for each request, unless the connection is lost first.
    RetainedCounters(MqttClient& client, Callback on_answer) : client_(client), on_answer_(std::move(on_answer)) {}

    /// Replaces the requests that have not been sent.
    void request(std::deque<Request> requests);
    /// The connection was lost.
    void stop();

    /// Returns whether the retained message is a copy of counters that was asked for.
    bool on_retained(const IncomingMessage& message);
    void on_subscription_answered(const std::string& filter, Instant now);
    /// Returns when to call it again.
    Instant step(Instant now);

private:
    enum class Phase { idle, subscribing, listening, unsubscribing };
    struct OpenRequest {
        Request request;
        RetainedPayloads payloads;
        bool answered = false;
    };

    void subscribe_next();
    Strings filters() const;

    MqttClient& client_;
    Callback on_answer_;
    std::deque<Request> waiting_;
    std::vector<OpenRequest> open_;
    Phase phase_ = Phase::idle;
    Instant listen_until_;
};

}  // namespace meterbridge::mqtt
