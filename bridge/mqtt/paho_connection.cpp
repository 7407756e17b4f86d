#include "bridge/mqtt/paho_connection.h"

#include <fmt/core.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <bit>

#include "bridge/core/command_parser.h"
#include "bridge/mqtt/paho_socket.h"

namespace meterbridge::mqtt {
namespace {

constexpr Duration connect_timeout = 10s;
constexpr int max_packet_bytes = 1 << 20;

std::string paho_uri(const config::BrokerUrl& url) {
    const auto* scheme = url.websocket ? (url.tls ? "wss" : "ws") : (url.tls ? "ssl" : "tcp");
    // Paho would check the certificate of `[::1]` against the name `[::1`. It takes the last colon for the start of the
    // port, so it also understands an IPv6 address without brackets.
    if (url.tls) return fmt::format("{}://{}:{}{}", scheme, url.endpoint.host, url.endpoint.port, url.path);
    return fmt::format("{}://{}{}", scheme, format_endpoint(url.endpoint), url.path);
}

paho::create_options paho_options(bool mqtt5) {
    paho::create_options options(mqtt5 ? MQTTVERSION_5 : MQTTVERSION_3_1_1);
    // Paho's default of 100 also applies while connected. The Outbox is what really limits the messages in flight.
    options.set_max_buffered_messages(4096);
    return options;
}

/// The code that the broker sent. With MQTT 5 it is `reason`. With 3.1.1 it is `returned`, and `reason` may be 0xFF.
int broker_code(int returned, int reason) { return std::max(returned, reason == 0xFF ? 0 : reason); }

Refusal refusal_with(int code) { return {code, lower_case(paho::exception::reason_code_str(code))}; }

std::optional<uint32_t> number_property(const paho::properties& properties, MQTTPropertyCodes code) {
    auto all = properties.c_struct();
    if (MQTTProperties_hasProperty(&all, code) == 0) return std::nullopt;
    return static_cast<uint32_t>(MQTTProperties_getNumericValue(&all, code));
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

PahoConnection::PahoConnection(const ClientOptions& options, const config::BrokerUrl& url,
                               const ConnectRequest& request)
    : options_(options),
      url_(url),
      mqtt5_(request.mqtt5),
      client_(paho_uri(url), options.client_id, paho_options(mqtt5_), nullptr) {
    set_connect_options(request);
    client_.set_message_callback([this](const paho::const_message_ptr& message) { receive(*message); });
    client_.set_connection_lost_handler([this](const std::string&) { mark_lost("the connection was lost"); });
    client_.set_disconnected_handler([this](const paho::properties&, paho::ReasonCode reason) {
        mark_lost(fmt::format("it closed the connection ({})", refusal_with(reason).reason), reason);
    });
}

void PahoConnection::set_connect_options(const ConnectRequest& request) {
    const auto& will = request.will;
    connect_options_.set_mqtt_version(mqtt5_ ? MQTTVERSION_5 : MQTTVERSION_3_1_1);
    if (mqtt5_) {
        connect_options_.set_clean_session(false);
        connect_options_.set_clean_start(true);
        // Paho would accept a message of any size. This limit is far above the longest valid command, so that a
        // command that is a little too long still arrives and gets an error.
        connect_options_.set_properties({{paho::property::MAXIMUM_PACKET_SIZE, max_packet_bytes}});
    } else {
        connect_options_.set_clean_session(true);
    }
    connect_options_.set_keep_alive_interval(std::chrono::ceil<std::chrono::seconds>(request.keepalive));
    connect_options_.set_connect_timeout(std::chrono::ceil<std::chrono::seconds>(connect_timeout));
    connect_options_.set_will(paho::will_options(will.topic, will.payload, will.qos, will.retain));
    if (!options_.settings.username.empty()) connect_options_.set_user_name(options_.settings.username);
    if (!options_.settings.password.empty()) connect_options_.set_password(options_.settings.password);
    if (!url_.tls) return;
    const auto& files = options_.settings.tls;
    paho::ssl_options tls;
    if (!files.ca_file.empty()) tls.set_trust_store(files.ca_file);
    if (!files.cert_file.empty()) tls.set_key_store(files.cert_file);
    if (!files.key_file.empty()) tls.set_private_key(files.key_file);
    tls.set_private_key_password(" ");  // or OpenSSL would prompt for an encrypted key
    tls.set_enable_server_cert_auth(files.verify);
    tls.set_verify(files.verify);  // the host name, which Paho does not check by default
    connect_options_.set_ssl(std::move(tls));
}

std::optional<Refusal> PahoConnection::connect(const Flag& stop) {
    const PahoSocketFinder socket_finder(url_.endpoint.port);
    try {
        const auto token = client_.connect(connect_options_);
        for (const auto deadline = steady_now() + connect_timeout; !token->wait_for(20ms);) {
            if (stop.raised() || steady_now() > deadline) return Refusal{0, connect_timed_out};
        }
        if (mqtt5_) read_limits(token->get_connect_response().get_properties());
    } catch (const paho::exception& error) {
        const int code = broker_code(error.get_return_code(), error.get_reason_code());
        return code >= 0x80 ? refusal_with(code) : Refusal{code, error.what()};
    }
    socket_ = socket_finder.find();
    socket_number_ = socket_.get();
    set_tcp_option(socket_number_, TCP_NODELAY);
    return std::nullopt;
}

void PahoConnection::read_limits(const paho::properties& connack) {
    // Paho stops sending for a second whenever the broker's Receive Maximum is reached, so stay one below it.
    if (const auto limit = number_property(connack, MQTTPROPERTY_CODE_RECEIVE_MAXIMUM))
        limits_.window = std::clamp<size_t>(*limit - 1, 1, limits_.window);
    if (number_property(connack, MQTTPROPERTY_CODE_MAXIMUM_QOS) == 0) limits_.max_qos = 0;
    if (const auto bytes = number_property(connack, MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE))
        limits_.max_packet_bytes = *bytes;
    limits_.can_retain = number_property(connack, MQTTPROPERTY_CODE_RETAIN_AVAILABLE) != 0;
    limits_.has_wildcards = number_property(connack, MQTTPROPERTY_CODE_WILDCARD_SUBSCRIPTION_AVAILABLE) != 0;
    if (const auto seconds = number_property(connack, MQTTPROPERTY_CODE_SERVER_KEEP_ALIVE).value_or(0); seconds > 0)
        server_keepalive_ = seconds * 1s;
}

std::optional<Disconnected> PahoConnection::wait_for_loss(const Flag& stop) {
    while (wait_for(lost_.descriptor(), POLLIN, steady_now() + 1h, &stop) == WaitResult::timeout) {
    }
    const std::scoped_lock lock(loss_mutex_);
    return stop.raised() ? std::nullopt : std::optional(loss_);
}

void PahoConnection::disconnect() {
    call_paho([&] { client_.disconnect(0)->wait_for(200ms); });
}

void PahoConnection::mark_lost(std::string reason, int code) {
    const std::scoped_lock lock(loss_mutex_);
    if (loss_.reason.empty()) loss_ = {std::move(reason), code};
    lost_.raise();
}

void PahoConnection::acknowledge_quickly() const { set_tcp_option(socket_number_, TCP_QUICKACK); }

void PahoConnection::call_paho(const std::function<void()>& call) {
    try {
        call();
    } catch (const paho::exception& error) {
        mark_lost(fmt::format("the connection failed ({})", error.what()));
    }
}

void PahoConnection::receive(const paho::message& message) {
    acknowledge_quickly();
    const auto& properties = message.get_properties();
    const size_t max_bytes = message.is_retained() ? max_packet_bytes : max_command_bytes;
    options_.on_event(IncomingMessage{message.get_topic(), message.get_payload_str().substr(0, max_bytes),
                                      message.is_retained(),
                                      text_property(properties, MQTTPROPERTY_CODE_RESPONSE_TOPIC),
                                      text_property(properties, MQTTPROPERTY_CODE_CORRELATION_DATA)});
}

void PahoConnection::Listener::on_success(const paho::token& token) { report(token, std::nullopt); }

void PahoConnection::Listener::on_failure(const paho::token& token) {
    // Codes from 0x80 are refusals by the broker. Any other failure is a lost connection, which Paho reports
    // separately.
    const int code = broker_code(token.get_return_code(), token.get_reason_code());
    if (code >= 0x80) report(token, refusal_with(code));
}

void PahoConnection::Listener::report(const paho::token& token, std::optional<Refusal> refusal) {
    if (token.get_type() != paho::token::Type::PUBLISH) {
        owner_.acknowledge_quickly();
        const auto filters = token.get_topics();
        return owner_.options_.on_event(SubscriptionAnswered{filters && !filters->empty() ? (*filters)[0] : "",
                                                             token.get_type() == paho::token::Type::UNSUBSCRIBE,
                                                             std::move(refusal)});
    }
    owner_.options_.on_event(Acknowledged{std::bit_cast<uintptr_t>(token.get_user_context()), std::move(refusal),
                                          --owner_.unacknowledged_ > 0});
    const bool is_qos_0 = token.get_message_id() == 0;  // then nothing has come from the broker
    if (!is_qos_0) owner_.acknowledge_quickly();
}

void PahoConnection::publish(const OutgoingMessage& message, uint64_t id) {
    call_paho([&] {
        auto packet = paho::message::create(message.topic, message.payload.data(), message.payload.size(), message.qos,
                                            message.retain);
        if (mqtt5_ && !message.correlation.empty())
            packet->set_properties({{paho::property::CORRELATION_DATA, message.correlation}});
        ++unacknowledged_;
        client_.publish(std::move(packet), std::bit_cast<void*>(static_cast<uintptr_t>(id)), listener_);
    });
}

void PahoConnection::subscribe(const Strings& filters, int qos, bool retain_as_published) {
    // In a clean session, QoS 1 gains nothing, and it lets an MQTT 3.1.1 broker send a command a second time, late.
    // NATS does that. It also refuses a QoS 1 subscription while a node of its cluster is down.
    if (!mqtt5_) qos = 0;
    const paho::subscribe_options options(false, mqtt5_ && retain_as_published ? 1 : 0);
    for (const auto& filter : filters) call_paho([&] { client_.subscribe(filter, qos, nullptr, listener_, options); });
}

void PahoConnection::unsubscribe(const Strings& filters) {
    for (const auto& filter : filters) call_paho([&] { client_.unsubscribe(filter, nullptr, listener_); });
}

}  // namespace meterbridge::mqtt
