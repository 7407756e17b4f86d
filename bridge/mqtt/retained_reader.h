#pragma once

#include <functional>
#include <list>

#include "bridge/mqtt/client.h"

namespace meterbridge::mqtt {

/// Asks the broker what it retains on some topics.
///
/// MQTT does not say that a topic has no retained message. So the reader subscribes, gives the broker a second after
/// its answer, and unsubscribes. Once that is answered too, whatever the broker had to send has arrived.
class RetainedReader {
public:
    struct Query {
        Strings filters;  ///< none of them may be one that the session stays subscribed to
        std::function<void(const IncomingMessage&)> on_message;
        std::function<void()> on_done;  ///< is not called if the connection is lost first
    };

    explicit RetainedReader(MqttClient& client) : client_(client) {}

    void read(Query query);
    /// The connection was lost.
    void stop() { open_.clear(); }

    void on_retained(const IncomingMessage& message) const;
    void on_answer(const SubscriptionAnswered& answer, Instant now);
    /// Returns when to call it again.
    Instant step(Instant now);

private:
    struct OpenQuery {
        Query query;
        Strings unanswered;  ///< the filters of the SUBSCRIBE or UNSUBSCRIBE packets that are under way
        Instant listen_until = Instant::max();
        bool is_unsubscribing = false;
    };

    MqttClient& client_;
    std::list<OpenQuery> open_;
};

}  // namespace meterbridge::mqtt
