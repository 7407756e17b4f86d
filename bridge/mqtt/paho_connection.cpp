#include "bridge/mqtt/paho_connection.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <bit>

#include "bridge/base/log.h"
#include "bridge/core/command_parser.h"

namespace meterbridge::mqtt {
namespace {

constexpr Duration connect_timeout = 10s;

std::string paho_uri(const config::BrokerUrl& url) {
    const auto* scheme = url.websocket ? (url.tls ? "wss" : "ws") : (url.tls ? "ssl" : "tcp");
    return fmt::format("{}://{}{}", scheme, format_endpoint(url.endpoint), url.path);
}

paho::create_options paho_options(bool mqtt5) {
    paho::create_options options(mqtt5 ? MQTTVERSION_5 : MQTTVERSION_3_1_1);
    options.set_max_buffered_messages(4096);  // the limit also applies while connected; our windows are the real one
    return options;
}

/// With MQTT 3.1.1 the broker's code is the first, and Paho may set the second to 0xFF.
int broker_code(int returned, int reason) { return std::max(returned, reason == 0xFF ? 0 : reason); }

/// Paho does not expose its socket, but it is the one connected to the broker's port.
int find_socket(uint16_t port) {
    std::error_code unlisted;
    for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", unlisted)) {
        const auto descriptor = static_cast<int>(parse_integer(entry.path().filename().string()).value_or(-1));
        sockaddr_in6 peer{};  // the port is in the same place for IPv4
        socklen_t size = sizeof peer;
        if (getpeername(descriptor, reinterpret_cast<sockaddr*>(&peer), &size) == 0 &&
            (peer.sin6_family == AF_INET || peer.sin6_family == AF_INET6) && ntohs(peer.sin6_port) == port) {
            return descriptor;
        }
    }
    return -1;
}

std::string text_property(const paho::properties& properties, MQTTPropertyCodes code) {
    const auto& all = properties.c_struct();
    for (const auto& property : std::span(all.array, static_cast<size_t>(all.count))) {
        if (property.identifier == code)
            return {property.value.data.data, static_cast<size_t>(property.value.data.len)};
    }
    return {};
}

}  // namespace

PahoConnection::PahoConnection(const config::MqttSettings& settings, const config::BrokerUrl& url, bool mqtt5,
                               const std::string& client_id, const Outgoing& will,
                               const std::function<void(BrokerEvent)>& on_event)
    : settings_(settings),
      url_(url),
      mqtt5_(mqtt5),
      on_event_(on_event),
      client_(paho_uri(url), client_id, paho_options(mqtt5), nullptr) {
    set_options(will);
    client_.set_message_callback([this](const paho::const_message_ptr& message) { receive(*message); });
    client_.set_connection_lost_handler([this](const std::string&) { lose("the connection was lost"); });
    client_.set_disconnected_handler([this](const paho::properties&, paho::ReasonCode reason) {
        lose(fmt::format("it closed the connection ({})", lower_case(paho::exception::reason_code_str(reason))));
    });
}

void PahoConnection::set_options(const Outgoing& will) {
    options_.set_mqtt_version(mqtt5_ ? MQTTVERSION_5 : MQTTVERSION_3_1_1);
    if (mqtt5_) {
        options_.set_clean_session(false);
        options_.set_clean_start(true);
        // Far above any command, so that one too long is still answered; Paho would take a message of any size.
        options_.set_properties({{paho::property::MAXIMUM_PACKET_SIZE, 1 << 20}});
    } else {
        options_.set_clean_session(true);
    }
    options_.set_keep_alive_interval(std::chrono::ceil<std::chrono::seconds>(settings_.keepalive));
    options_.set_connect_timeout(std::chrono::ceil<std::chrono::seconds>(connect_timeout));
    options_.set_will(paho::will_options(will.topic, will.payload, will.qos, will.retain));
    if (!settings_.username.empty()) options_.set_user_name(settings_.username);
    if (!settings_.password.empty()) options_.set_password(settings_.password);
    if (!url_.tls) return;
    const auto& files = settings_.tls;
    paho::ssl_options tls;
    if (!files.ca_file.empty()) tls.set_trust_store(files.ca_file);
    if (!files.cert_file.empty()) tls.set_key_store(files.cert_file);
    if (!files.key_file.empty()) tls.set_private_key(files.key_file);
    tls.set_private_key_password(" ");  // or OpenSSL would prompt for an encrypted key
    tls.set_enable_server_cert_auth(files.verify);
    tls.set_verify(files.verify);  // the host name, which Paho does not check by default
    options_.set_ssl(std::move(tls));
}

std::optional<PahoConnection::Refusal> PahoConnection::connect(const Flag& stop) {
    try {
        const auto token = client_.connect(options_);
        for (const auto deadline = steady_now() + connect_timeout; !token->wait_for(20ms);) {
            if (stop.raised() || steady_now() > deadline) return Refusal{0, no_answer};
        }
        const auto response = token->get_connect_response();
        auto answer = response.get_properties().c_struct();
        // Paho's sender stalls for a second once the broker's limit is reached, so stay below it.
        const auto limit = mqtt5_ ? MQTTProperties_getNumericValue(&answer, MQTTPROPERTY_CODE_RECEIVE_MAXIMUM) : 0;
        if (limit > 0) window_ = std::clamp<size_t>(static_cast<size_t>(limit) - 1, 1, window_);
    } catch (const paho::exception& error) {
        return Refusal{broker_code(error.get_return_code(), error.get_reason_code()), error.what()};
    }
    socket_ = find_socket(url_.endpoint.port);
    set_tcp_option(socket_, TCP_NODELAY);
    stalls_.start(steady_now());
    return std::nullopt;
}

std::optional<std::string> PahoConnection::wait_for_loss(const Flag& stop) {
    while (wait_for(lost_.descriptor(), POLLIN, steady_now() + 1h, &stop) == Waited::timeout) {
    }
    const std::scoped_lock lock(loss_mutex_);
    return stop.raised() ? std::nullopt : std::optional(loss_);
}

void PahoConnection::disconnect() {
    guarded([&] { client_.disconnect(0)->wait_for(200ms); });
}

void PahoConnection::lose(std::string reason) {
    socket_ = -1;
    const std::scoped_lock lock(loss_mutex_);
    if (loss_.empty()) loss_ = std::move(reason);
    lost_.raise();
}

Instant PahoConnection::heard() {
    // A broker with Nagle's algorithm on holds the next command back until its last packet is acknowledged.
    set_tcp_option(socket_, TCP_QUICKACK);
    return stalls_.hear(steady_now());
}

void PahoConnection::guarded(const std::function<void()>& call) {
    try {
        call();
    } catch (const paho::exception& error) {
        lose(fmt::format("the connection failed ({})", error.what()));
    }
}

void PahoConnection::receive(const paho::message& message) {
    const auto stale_at = heard();
    const auto& properties = message.get_properties();
    on_event_(Incoming{message.get_topic(),
                       message.get_payload_str().substr(0, message.is_retained() ? 64 : largest_command),
                       message.is_retained(), text_property(properties, MQTTPROPERTY_CODE_RESPONSE_TOPIC),
                       text_property(properties, MQTTPROPERTY_CODE_CORRELATION_DATA), stale_at});
}

void PahoConnection::Listener::on_success(const paho::token& token) {
    const bool is_publish = token.get_type() == paho::token::Type::PUBLISH;
    if (is_publish) owner_.on_event_(Acknowledged{std::bit_cast<uintptr_t>(token.get_user_context())});
    if (!is_publish) owner_.awaiting_heartbeat_ = false;
    if (!is_publish || token.get_message_id() != 0) owner_.heard();
}

void PahoConnection::Listener::on_failure(const paho::token& token) {
    // Without a reason from the broker, the connection has gone, and its loss is reported by itself.
    const int reason = broker_code(token.get_return_code(), token.get_reason_code());
    if (reason < 0x80) return;
    if (token.get_type() != paho::token::Type::UNSUBSCRIBE && !owner_.refusal_logged_.exchange(true)) {
        const auto topics = token.get_topics();
        log_error("mqtt: the broker refuses {} ({}); let this user read and write {}/# and the discovery topics",
                  topics && !topics->empty() ? (*topics)[0] : "a topic",
                  lower_case(paho::exception::reason_code_str(reason)), owner_.settings_.prefix);
    }
    on_success(token);  // sending it again would be refused again
}

void PahoConnection::publish(const Outgoing& message, uint64_t id) {
    guarded([&] {
        auto packet = paho::message::create(message.topic, message.payload.data(), message.payload.size(), message.qos,
                                            message.retain);
        if (mqtt5_ && !message.correlation.empty())
            packet->set_properties({{paho::property::CORRELATION_DATA, message.correlation}});
        client_.publish(std::move(packet), std::bit_cast<void*>(static_cast<uintptr_t>(id)), listener_);
    });
}

void PahoConnection::subscribe(const Strings& filters, int qos) {
    // In a clean session, QoS 1 adds only that an MQTT 3.1.1 broker may send a command again, late. NATS does, and it
    // also refuses such a subscription while a node of its cluster is away.
    if (!mqtt5_) qos = 0;
    for (const auto& filter : filters) guarded([&] { client_.subscribe(filter, qos, nullptr, listener_); });
}

void PahoConnection::unsubscribe(const Strings& filters) {
    for (const auto& filter : filters) guarded([&] { client_.unsubscribe(filter, nullptr, listener_); });
}

void PahoConnection::tick(Instant now) {
    const auto quiet = now - stalls_.heard_at();
    if (quiet > settings_.keepalive)
        return lose(fmt::format("it has not answered for {}", format_duration(settings_.keepalive)));
    // Leaving a topic that was never joined draws an answer, and shows on no topic.
    if (quiet > StallGuard::heartbeat_interval && !awaiting_heartbeat_.exchange(true))
        unsubscribe({settings_.prefix + "/bridge/heartbeat"});
}

}  // namespace meterbridge::mqtt
