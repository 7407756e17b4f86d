// The MqttClient that the program uses: a thread that makes one PahoConnection after another, and explains failures.

#include "bridge/mqtt/client.h"

#include <pthread.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <thread>

#include "bridge/base/log.h"
#include "bridge/base/spare_threads.h"
#include "bridge/mqtt/connect_negotiation.h"
#include "bridge/mqtt/diagnose.h"
#include "bridge/mqtt/paho_connection.h"

namespace meterbridge::mqtt {
namespace {

/// A connection that ends sooner than this counts as a failed attempt.
constexpr Duration min_connection_time = 10s;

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

    template <class... Args>
    void log(LogLevel level, fmt::format_string<Args...> format, Args&&... args) const {
        if (!options_.is_quiet) log_line(level, fmt::format(format, std::forward<Args>(args)...));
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
            retry_delay = was_connected && steady_now() - began > min_connection_time
                              ? 100ms
                              : std::clamp<Duration>(2 * retry_delay, 250ms, 3s);
        }
    }

    /// Connects to `url`, and returns when that connection ends. False if it could not connect.
    bool connect_and_serve(const config::BrokerUrl& url) try {
        const auto name = config::format_broker_url(url);
        // Paho would look the name up itself, but it cannot be stopped while it waits for a name server that is down.
        if (const auto lookup_error = check_host_resolves(url.endpoint, &stop_))
            return report_failure(name, lookup_error->message + "; check mqtt.url, and this machine's name server");
        ConnectNegotiation negotiation(options_, url);
        while (!stop_.raised()) {
            require_spare_threads(2);  // Paho starts one to send and one to receive
            PahoConnection connection(options_, url, negotiation.request());
            const auto refusal = connection.connect(stop_);
            if (!refusal && negotiation.accept(connection.limits(), connection.server_keepalive()))
                return serve_connection(connection, name, negotiation);
            if (!refusal) {
                connection.disconnect();
            } else if (const auto problem = find_network_problem(*refusal, url)) {
                negotiation.give_up(*problem);
            } else {
                negotiation.refused(*refusal);
            }
            if (negotiation.has_failed()) return report_failure(name, negotiation.problem());
        }
        return false;
    } catch (const std::exception& error) {
        return report_failure(config::format_broker_url(url),
                              fmt::format("{}; check the limits on open files and threads", error.what()));
    }

    std::optional<std::string> find_network_problem(const Refusal& refusal, const config::BrokerUrl& url) const {
        const bool broker_answered = refusal.code > 0;
        if (broker_answered || stop_.raised()) return std::nullopt;
        return diagnose_connection(url, options_.settings.tls, stop_);
    }

    /// Reports a problem once, not at every retry. Always returns false.
    bool report_failure(const std::string& name, const std::string& problem) {
        if (std::exchange(logged_problems_[name], problem) != problem && !stop_.raised()) {
            log(LogLevel::error, "mqtt: cannot connect to {}: {}. Trying again until it works.", name, problem);
            options_.on_event(Disconnected{fmt::format("{}: {}", name, problem)});
        }
        return false;
    }

    bool serve_connection(PahoConnection& connection, const std::string& name, const ConnectNegotiation& negotiation) {
        const bool mqtt5 = negotiation.request().mqtt5;
        log(LogLevel::info, "mqtt: connected to {} with MQTT {}", name, mqtt5 ? "5" : "3.1.1");
        if (!negotiation.problem().empty())
            log(LogLevel::warning, "mqtt: MQTT 5 failed with {}: {}", name, negotiation.problem());
        logged_problems_.erase(name);
        set_connection(&connection);
        const auto connected_at = steady_now();
        options_.on_event(Connected{name, connection.limits(), mqtt5});
        const auto loss = connection.wait_for_loss(stop_);
        set_connection(nullptr);
        if (!loss) {
            connection.disconnect();
            return true;
        }
        log(LogLevel::warning, "mqtt: lost {}: {}. Polling goes on.", name, loss->reason);
        short_connections_ = steady_now() - connected_at < min_connection_time ? short_connections_ + 1 : 0;
        if (short_connections_ == 3) {
            log(LogLevel::error,
                "mqtt: {} keeps closing the connection. Brokers do that if another client has the id {}, such as a "
                "second copy of this bridge, or if a message breaks one of their rules; see the broker's log",
                name, in_quotes(options_.client_id));
        }
        options_.on_event(Disconnected{fmt::format("{}: {}", name, loss->reason), loss->code});
        return true;
    }

    ClientOptions options_;
    std::map<std::string, std::string> logged_problems_;  ///< the last one for each URL
    int short_connections_ = 0;                           ///< in a row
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
