#pragma once

#include <mqtt/async_client.h>

#include <atomic>
#include <mutex>
#include <optional>

#include "bridge/base/descriptor.h"
#include "bridge/mqtt/connect_negotiation.h"

namespace meterbridge::mqtt {

namespace paho = ::mqtt;

/// One connection to a broker. Each has a Paho client of its own, so that no token or queued message outlives it.
class PahoConnection {
public:
    /// `options` must outlive it.
    PahoConnection(const ClientOptions& options, const config::BrokerUrl& url, const ConnectRequest& request);
    PahoConnection(const PahoConnection&) = delete;

    /// Empty on success. The code of a refusal is from the broker's CONNACK packet if it is above 0.
    std::optional<Refusal> connect(const Flag& stop);
    /// Returns why the connection ended, or nothing if `stop` was raised first.
    std::optional<Disconnected> wait_for_loss(const Flag& stop);
    /// Makes `wait_for_loss` return. Any thread may call it.
    void mark_lost(std::string reason, int code = 0);
    void disconnect();

    const BrokerLimits& limits() const { return limits_; }
    /// The keepalive that the broker demands instead of ours, if any.
    std::optional<Duration> server_keepalive() const { return server_keepalive_; }

    void publish(const OutgoingMessage& message, uint64_t id);
    void subscribe(const Strings& filters, int qos, bool retain_as_published);
    void unsubscribe(const Strings& filters);

private:
    /// Paho calls it while holding a process-wide lock, so it must not call back into Paho.
    class Listener final : public paho::iaction_listener {
    public:
        explicit Listener(PahoConnection& owner) : owner_(owner) {}
        void on_success(const paho::token& token) override;
        void on_failure(const paho::token& token) override;

    private:
        void report(const paho::token& token, std::optional<Refusal> refusal);

        PahoConnection& owner_;
    };

    void set_connect_options(const ConnectRequest& request);
    void read_limits(const paho::properties& connack);
    void receive(const paho::message& message);
    /// See paho_socket.h. Linux forgets TCP_QUICKACK, so it is set again after every packet.
    void acknowledge_quickly() const;
    /// Paho throws if the connection has just been lost. This turns that into `mark_lost`.
    void call_paho(const std::function<void()>& call);

    const ClientOptions& options_;
    config::BrokerUrl url_;
    bool mqtt5_;
    BrokerLimits limits_;
    std::optional<Duration> server_keepalive_;
    Descriptor socket_;
    std::atomic<int> socket_number_ = -1;  ///< for Paho's threads, which start before `socket_` is known
    std::atomic<size_t> unacknowledged_ = 0;
    Flag lost_;
    std::mutex loss_mutex_;
    Disconnected loss_;
    Listener listener_{*this};
    paho::connect_options connect_options_;  // Paho keeps pointers into it
    paho::async_client client_;
};

}  // namespace meterbridge::mqtt
