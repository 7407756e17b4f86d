// The MqttClient that the program uses: a thread that makes one PahoConnection after another, and explains failures.

#include "bridge/mqtt/client.h"

#include <pthread.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <thread>

#include "bridge/base/log.h"
#include "bridge/base/spare_threads.h"
#include "bridge/mqtt/diagnose.h"
#include "bridge/mqtt/paho_connection.h"

namespace meterbridge::mqtt {
namespace {

// The codes of a CONNACK packet. Those below 0x80 are MQTT 3.1.1's, the others MQTT 5's.
bool is_about_credentials(int code) { return code == 4 || code == 5 || code == 0x86 || code == 0x87; }
bool is_about_version(int code) { return code == 1 || code == 0x84; }

class PahoClient final : public MqttClient {
public:
    explicit PahoClient(ClientOptions options) : options_(std::move(options)), thread_([this] { run(); }) {}

    ~PahoClient() override {
        stop_.raise();
        thread_.join();
    }

    void publish(const OutgoingMessage& message, uint64_t id) override {
        with_connection([&](PahoConnection& connection) { connection.publish(message, id); });
    }
    void subscribe(const Strings& filters, int qos, bool retain_as_published) override {
        with_connection([&](PahoConnection& connection) { connection.subscribe(filters, qos, retain_as_published); });
    }
    void unsubscribe(const Strings& filters) override {
        with_connection([&](PahoConnection& connection) { connection.unsubscribe(filters); });
    }
    void reconnect(const std::string& reason) override {
        with_connection([&](PahoConnection& connection) { connection.mark_lost(reason); });
    }

private:
    template <class Call>
    void with_connection(const Call& call) {
        const std::scoped_lock lock(mutex_);
        if (connection_) call(*connection_);
    }

    void set_connection(PahoConnection* connection) {
        const std::scoped_lock lock(mutex_);
        connection_ = connection;
    }

    void run() {
        pthread_setname_np(pthread_self(), "mqtt");
        Duration retry_delay = 0s;
        while (!stop_.wait_until(steady_now() + retry_delay)) {
            const auto began = steady_now();
            const bool was_connected = std::ranges::any_of(options_.settings.urls, [&](const config::BrokerUrl& url) {
                return stop_.raised() || connect_and_serve(url);
            });
            // Back off also if the broker accepts the connection but soon drops it, as it does when two clients share
            // an id.
            retry_delay =
                was_connected && steady_now() - began > 10s ? 100ms : std::clamp<Duration>(2 * retry_delay, 250ms, 3s);
        }
    }

    /// Connects to `url`, and returns when that connection ends. False if it could not connect.
    bool connect_and_serve(const config::BrokerUrl& url) try {
        const auto name = config::format_broker_url(url);
        // Paho would look the name up itself, but it cannot be stopped while it waits for a name server that is down.
        if (const auto lookup_error = check_host_resolves(url.endpoint, &stop_))
            return report_failure(name, lookup_error->message + "; check mqtt.url, and this machine's name server");
        // Whether each attempt uses MQTT 5. It is tried twice, or a broker that was just starting would get 3.1.1.
        const auto versions = options_.settings.version == config::MqttVersion::automatic
                                  ? std::vector{true, true, false}
                                  : std::vector{options_.settings.version == config::MqttVersion::v5};
        std::string problem;
        bool lacks_mqtt5 = false;
        for (const bool mqtt5 : versions) {
            if (mqtt5 && lacks_mqtt5) continue;
            require_spare_threads(2);  // Paho starts one to send and one to receive
            PahoConnection connection(options_, url, mqtt5);
            const auto refusal = connection.connect(stop_);
            if (!refusal) return serve_connection(connection, name, mqtt5);
            if (stop_.raised()) return false;
            const auto network_problem =
                refusal->code > 0 ? std::nullopt : diagnose_connection(url, options_.settings.tls, stop_);
            problem = network_problem.value_or(explain(*refusal, url));
            lacks_mqtt5 = is_about_version(refusal->code) || refusal->text == PahoConnection::no_answer;
            if (network_problem || is_about_credentials(refusal->code)) break;
        }
        return report_failure(name, problem);
    } catch (const std::exception& error) {
        return report_failure(config::format_broker_url(url),
                              fmt::format("{}; check the limits on open files and threads", error.what()));
    }

    /// Reports a problem once, not at every retry. Always returns false.
    bool report_failure(const std::string& name, const std::string& problem) {
        if (std::exchange(logged_problems_[name], problem) != problem && !stop_.raised()) {
            log_error("mqtt: cannot connect to {}: {}. Trying again until it works.", name, problem);
            options_.on_event(Disconnected{fmt::format("{}: {}", name, problem)});
        }
        return false;
    }

    std::string explain(const PahoConnection::Refusal& refusal, const config::BrokerUrl& url) const {
        if (is_about_credentials(refusal.code)) {
            return options_.settings.username.empty()
                       ? "it wants credentials; set mqtt.username and mqtt.password"
                       : fmt::format("it refuses the credentials of the user {}; check mqtt.username and mqtt.password",
                                     in_quotes(options_.settings.username));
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

    bool serve_connection(PahoConnection& connection, const std::string& name, bool mqtt5) {
        log_info("mqtt: connected to {} with MQTT {}", name, mqtt5 ? "5" : "3.1.1");
        logged_problems_.erase(name);
        set_connection(&connection);
        options_.on_event(Connected{name, connection.window(), mqtt5});
        const auto loss = connection.wait_for_loss(stop_);
        set_connection(nullptr);
        if (!loss) {
            connection.disconnect();
            return true;
        }
        log_warning("mqtt: lost {}: {}. Polling goes on.", name, *loss);
        options_.on_event(Disconnected{fmt::format("{}: {}", name, *loss)});
        return true;
    }

    ClientOptions options_;
    std::map<std::string, std::string> logged_problems_;  ///< the last one for each URL
    Flag stop_;
    std::mutex mutex_;
    PahoConnection* connection_ = nullptr;
    std::thread thread_;
};

}  // namespace

std::unique_ptr<MqttClient> make_paho_client(ClientOptions options) {
    return std::make_unique<PahoClient>(std::move(options));
}

}  // namespace meterbridge::mqtt
