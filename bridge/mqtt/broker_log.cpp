#include "bridge/mqtt/broker_log.h"

#include <utility>

#include "bridge/base/log.h"
#include "bridge/mqtt/reason_codes.h"
#include "bridge/mqtt/topic_filter.h"

namespace meterbridge::mqtt {

namespace {

/// Others can choose some of the topics, so the number of different lines needs a limit.
bool is_new(std::set<std::string>& logged, const std::string& key) {
    constexpr size_t max_lines = 100;
    return logged.size() < max_lines && logged.insert(key).second;
}

/// The filter for an access rule that allows `topic` and its like, such as `meterbridge/+/backlog/#`.
std::string rule_for(const std::string& topic, const config::Settings& settings) {
    const auto& prefix = settings.mqtt.prefix;
    const auto levels = levels_after(prefix, topic);
    if (levels.size() == 2) return fmt::format("{}/+/{}", prefix, levels[1]);
    if (levels.size() == 3) return fmt::format("{}/+/{}/#", prefix, levels[1]);
    return topic.starts_with(settings.homeassistant.prefix + "/") ? settings.homeassistant.prefix + "/#" : topic;
}

std::string cure_for(const Refusal& refusal, const std::string& access) {
    switch (refusal.code) {
        case reason_code::not_authorized: return "let this user " + access;
        case reason_code::packet_too_large:
            return "raise its limit on a message's size (in Mosquitto: message_size_limit)";
        case reason_code::quota_exceeded: return "raise its quota for this user";
        default:
            return "see the broker's log, and check its limit on a message's size, and that this user may " + access;
    }
}

}  // namespace

void BrokerLog::connected(const BrokerLimits& limits, const config::MqttSettings& settings) {
    logged_on_this_connection_.clear();
    if (!limits.can_retain && !settings.retain.has_value()) {
        name_limit(
            "the broker cannot retain messages, so a new subscriber must wait for the next ones, and the counters' "
            "offsets are only in the store. Let it retain (in Mosquitto: retain_available true), or set mqtt.retain to "
            "false");
    }
    if (limits.max_qos == 0) {
        name_limit(
            "the broker allows only QoS 0, so a message counts as delivered once it is sent. To lose none when the "
            "connection breaks, let it use QoS 1 (in Mosquitto: max_qos)");
    }
    if (!limits.has_wildcards) {
        name_limit(
            "the broker allows no wildcards, so a command for a point that cannot be written gets no result, and the "
            "retained topics of removed devices are not cleared");
    }
}

void BrokerLog::name_limit(const std::string& text) {
    if (is_new(limits_logged_, text)) log_warning("mqtt: {}", text);
}

void BrokerLog::message_refused(const std::string& topic, const Refusal& refusal, const config::Settings& settings) {
    const auto cure = cure_for(refusal, "publish to " + rule_for(topic, settings));
    if (is_new(logged_on_this_connection_, refusal.reason + cure))
        log_error("mqtt: the broker refuses {} ({}); {}. Refused messages are kept and tried again.", topic,
                  refusal.reason, cure);
}

void BrokerLog::no_longer_refused(const std::string& topic, const config::Settings& settings) {
    if (is_new(logged_on_this_connection_, "taken: " + rule_for(topic, settings)))
        log_info("mqtt: the broker takes {} again", topic);
}

void BrokerLog::subscription_refused(const std::string& filter, const Refusal& refusal,
                                     const config::Settings& settings) {
    const auto cure = cure_for(refusal, "subscribe to " + rule_for(filter, settings));
    if (is_new(logged_on_this_connection_, refusal.reason + cure))
        log_error("mqtt: the broker refuses {} ({}); {}", filter, refusal.reason, cure);
}

void BrokerLog::too_large(const std::string& topic, size_t bytes, size_t max_bytes) {
    if (!is_new(limits_logged_, topic)) return;
    log_error(
        "mqtt: {} is not published, as it takes {} bytes and the broker allows {}; raise the broker's maximum packet "
        "size (in Mosquitto: max_packet_size)",
        topic, bytes, max_bytes);
}

void BrokerLog::slow_link() {
    if (std::exchange(slow_link_logged_, true)) return;
    log_info(
        "mqtt: the broker is slow to acknowledge. While that lasts, readings wait longer before they are saved, and a "
        "crash can lose up to 10 s of them");
}

void BrokerLog::warn(const std::string& text) {
    if (is_new(logged_on_this_connection_, text)) log_warning("mqtt: {}", text);
}

}  // namespace meterbridge::mqtt
