#pragma once

#include <mqtt/async_client.h>

#include <atomic>
#include <mutex>
#include <optional>

#include "bridge/base/descriptor.h"
#include "bridge/mqtt/client.h"
#include "bridge/mqtt/stall_guard.h"

namespace meterbridge::mqtt {

namespace paho = ::mqtt;

/// One Paho client, for one connection. A fresh one each time leaves no token or queued message behind.
class PahoConnection {
public:
    static constexpr const char* no_answer = "no answer";

    struct Refusal {
        int code = 0;  ///< the broker's, if above 0
        std::string text;
    };

    PahoConnection(const config::MqttSettings& settings, const config::BrokerUrl& url, bool mqtt5,
                   const std::string& client_id, const Outgoing& will,
                   const std::function<void(BrokerEvent)>& on_event);
    PahoConnection(const PahoConnection&) = delete;

    std::optional<Refusal> connect(const Flag& stop);
    /// Why the connection ended; nothing if `stop` was raised first.
    std::optional<std::string> wait_for_loss(const Flag& stop);
    void disconnect();

    size_t window() const { return window_; }
    void publish(const Outgoing& message, uint64_t id);
    void subscribe(const Strings& filters, int qos);
    void unsubscribe(const Strings& filters);
    void tick(Instant now);

private:
    /// Paho calls it while holding a lock of the whole process, so it only passes the news on.
    class Listener final : public paho::iaction_listener {
    public:
        explicit Listener(PahoConnection& owner) : owner_(owner) {}
        void on_success(const paho::token& token) override;
        void on_failure(const paho::token& token) override;

    private:
        PahoConnection& owner_;
    };

    void set_options(const Outgoing& will);
    void receive(const paho::message& message);
    /// Notes a packet, and gives the time from which a command in it is too old.
    Instant heard();
    void lose(std::string reason);
    /// Paho throws when the connection has just gone.
    void guarded(const std::function<void()>& call);

    const config::MqttSettings& settings_;
    config::BrokerUrl url_;
    bool mqtt5_;
    const std::function<void(BrokerEvent)>& on_event_;
    size_t window_ = 64;
    std::atomic<int> socket_ = -1;
    StallGuard stalls_;
    std::atomic<bool> awaiting_heartbeat_ = false;
    std::atomic<bool> refusal_logged_ = false;
    Flag lost_;
    std::mutex loss_mutex_;
    std::string loss_;
    Listener listener_{*this};
    paho::connect_options options_;  // Paho keeps pointing into it
    paho::async_client client_;
};

}  // namespace meterbridge::mqtt
