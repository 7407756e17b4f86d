#include "bridge/mqtt/client.h"

#include <pthread.h>

#include <thread>

#include "bridge/base/log.h"
#include "bridge/mqtt/diagnose.h"
#include "bridge/mqtt/paho_connection.h"

namespace meterbridge::mqtt {
namespace {

bool is_about_credentials(int code) { return code == 4 || code == 5 || code == 0x86 || code == 0x87; }
bool is_about_version(int code) { return code == 1 || code == 0x84; }

class PahoBroker final : public MqttClient {
public:
    PahoBroker(config::MqttSettings settings, std::string client_id, Outgoing will,
               std::function<void(BrokerEvent)> on_event)
        : settings_(std::move(settings)),
          client_id_(std::move(client_id)),
          will_(std::move(will)),
          on_event_(std::move(on_event)),
          thread_([this] { run(); }) {}

    ~PahoBroker() override {
        stop_.raise();
        thread_.join();
    }

    void publish(const Outgoing& message, uint64_t id) override {
        with_current([&](PahoConnection& a) { a.publish(message, id); });
    }
    void subscribe(const Strings& filters, int qos) override {
        with_current([&](PahoConnection& a) { a.subscribe(filters, qos); });
    }
    void unsubscribe(const Strings& filters) override {
        with_current([&](PahoConnection& a) { a.unsubscribe(filters); });
    }
    void tick(Instant now) override {
        with_current([&](PahoConnection& a) { a.tick(now); });
    }

private:
    template <class Call>
    void with_current(const Call& call) {
        const std::scoped_lock lock(mutex_);
        if (current_) call(*current_);
    }

    void set_current(PahoConnection* attempt) {
        const std::scoped_lock lock(mutex_);
        current_ = attempt;
    }

    void run() {
        pthread_setname_np(pthread_self(), "mqtt");
        Duration pause = 0s;
        while (!stop_.wait_until(steady_now() + pause)) {
            const auto began = steady_now();
            const bool served = std::ranges::any_of(
                settings_.urls, [&](const config::BrokerUrl& url) { return stop_.raised() || serve(url); });
            // A broker that drops us at once, as when two clients share an id, is not hammered.
            pause = served && steady_now() - began > 10s ? 100ms : std::clamp<Duration>(2 * pause, 250ms, 3s);
        }
    }

    /// Holds a connection to `url` for as long as it lasts. False if there was none.
    bool serve(const config::BrokerUrl& url) try {
        const auto name = config::format_broker_url(url);
        // Paho looks the name up too, but cannot be stopped while it waits for a resolver that is down.
        if (const auto unknown = check_name(url.endpoint, &stop_))
            return give_up(name, unknown->message + "; check mqtt.url, and this machine's name server");
        // MQTT 5 is tried twice: a broker that was only just starting is not one that lacks it.
        const auto versions = settings_.version == config::MqttVersion::automatic
                                  ? std::vector{true, true, false}
                                  : std::vector{settings_.version == config::MqttVersion::v5};
        std::string problem;
        bool lacks_mqtt5 = false;
        for (const bool mqtt5 : versions) {
            if (mqtt5 && lacks_mqtt5) continue;
            PahoConnection attempt(settings_, url, mqtt5, client_id_, will_, on_event_);
            const auto refusal = attempt.connect(stop_);
            if (!refusal) return serve_connection(attempt, name, mqtt5);
            if (stop_.raised()) return false;
            const auto below = refusal->code > 0 ? std::nullopt : diagnose_connection(url, settings_.tls, stop_);
            problem = below.value_or(explain(*refusal, url));
            lacks_mqtt5 = is_about_version(refusal->code) || refusal->text == PahoConnection::no_answer;
            if (below || is_about_credentials(refusal->code)) break;
        }
        return give_up(name, problem);
    } catch (const std::exception& error) {
        return give_up(config::format_broker_url(url),
                       fmt::format("{}; check the limits on open files and threads", error.what()));
    }

    bool give_up(const std::string& name, const std::string& problem) {
        if (std::exchange(logged_[name], problem) != problem && !stop_.raised()) {
            log_error("mqtt: cannot connect to {}: {}. Trying again until it works.", name, problem);
            on_event_(Disconnected{fmt::format("{}: {}", name, problem)});
        }
        return false;
    }

    std::string explain(const PahoConnection::Refusal& refusal, const config::BrokerUrl& url) const {
        if (is_about_credentials(refusal.code)) {
            return settings_.username.empty()
                       ? "it wants credentials; set mqtt.username and mqtt.password"
                       : fmt::format("it refuses the credentials of the user {}; check mqtt.username and mqtt.password",
                                     in_quotes(settings_.username));
        }
        if (is_about_version(refusal.code)) return "it does not speak this version of MQTT; remove mqtt.version";
        if (refusal.code > 0)
            return fmt::format("it refuses the connection with code {}; see the broker's log", refusal.code);
        return fmt::format(
            "the port is open, but does not answer as MQTT{}; unless it is starting or its cluster is failing over, "
            "check whether it needs {}",
            url.websocket ? " over WebSockets" : "",
            url.tls ? "another path or port" : "TLS (mqtts://, wss://), or another port");
    }

    bool serve_connection(PahoConnection& attempt, const std::string& name, bool mqtt5) {
        log_info("mqtt: connected to {} with MQTT {}", name, mqtt5 ? "5" : "3.1.1");
        logged_.erase(name);
        set_current(&attempt);
        on_event_(Connected{name, attempt.window()});
        const auto loss = attempt.wait_for_loss(stop_);
        set_current(nullptr);
        if (!loss) {
            attempt.disconnect();
            return true;
        }
        log_warning("mqtt: lost {}: {}. Polling goes on.", name, *loss);
        on_event_(Disconnected{fmt::format("{}: {}", name, *loss)});
        return true;
    }

    config::MqttSettings settings_;
    std::string client_id_;
    Outgoing will_;
    std::function<void(BrokerEvent)> on_event_;
    std::map<std::string, std::string> logged_;  ///< the last problem logged for each url
    Flag stop_;
    std::mutex mutex_;
    PahoConnection* current_ = nullptr;
    std::thread thread_;
};

}  // namespace

std::unique_ptr<MqttClient> connect_broker(const config::MqttSettings& settings, const std::string& client_id,
                                           const Outgoing& will, std::function<void(BrokerEvent)> on_event) {
    return std::make_unique<PahoBroker>(settings, client_id, will, std::move(on_event));
}

}  // namespace meterbridge::mqtt
