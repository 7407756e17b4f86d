#include "bridge/mqtt/request_handler.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/mqtt/topic_filter.h"

namespace meterbridge::mqtt {

void RequestHandler::connected(const Connected& connection) {
    const bool wants_refusal = config_->settings.mqtt.retained_commands == config::RetainedCommands::refuse;
    refuses_retained_ = wants_refusal && connection.mqtt5;
    if (wants_refusal && !refuses_retained_) {
        log_.warn(
            "retained_commands: refuse needs MQTT 5, which this broker does not speak. A retained command that it "
            "replays is still ignored, but one that reaches it from a bridged broker is carried out");
    }
    subscriptions_.connected(connection.limits, refuses_retained_);
}

Instant RequestHandler::step(Instant now) {
    if (now >= retained_command_watch_.resubscribe_at()) {
        subscriptions_.renew_commands();
        retained_command_watch_.subscribed();
    }
    return retained_command_watch_.resubscribe_at();
}

bool RequestHandler::handle(const IncomingMessage& message, Instant expires) {
    const auto levels = levels_after(config_->settings.mqtt.prefix, message.topic);
    if (levels.size() != 3 || (levels[1] != "set" && levels[1] != "get")) return false;
    if (levels[1] == "set") {
        on_command({levels[0], levels[2], message.payload, expires}, message);
    } else if (message.retained) {
        on_retained_request(message);
    } else {
        on_get(levels[0], levels[2], message);
    }
    return true;
}

void RequestHandler::on_command(CommandRequest request, const IncomingMessage& message) {
    if (message.retained) {
        if (message.payload.empty()) return;  // someone is clearing a retained command
        on_retained_request(message);
        if (!refuses_retained_) return;
        request.retained = true;
    } else if (!refuses_retained_ && config_->find_device(request.device)) {
        retained_command_watch_.on_live_command(message, clock_.now());
    }
    on_command_(request, reply_to(message));
}

void RequestHandler::on_retained_request(const IncomingMessage& message) {
    if (retained_command_watch_.on_replayed_command(message)) return;
    log_.warn(fmt::format("a retained command on {} is ignored; {}", in_quotes(message.topic),
                          retained_command_advice(message.topic)));
}

ReplyTo RequestHandler::reply_to(const IncomingMessage& command) const {
    const auto& target = command.response_topic;
    // On one of the bridge's own topics, a result could be mistaken for a reading or a command.
    const auto levels = levels_after(config_->settings.mqtt.prefix, target);
    const bool is_ours = levels.size() >= 2 && (levels[0] == "bridge" || config_->find_device(levels[0]) ||
                                                levels[1] == "set" || levels[1] == "get");
    // A broker hangs up on a client that publishes to a wildcard, or to a topic beyond its limits.
    const bool is_valid = !target.empty() && target.size() <= 1024 && std::ranges::count(target, '/') < 32 &&
                          target.find_first_of("+#") == std::string::npos && target[0] != '$' &&
                          printable(target) == target;
    return {is_valid && !is_ours ? target : "", command.correlation.size() <= 1024 ? command.correlation : ""};
}

void RequestHandler::on_get(const std::string& device_name, const std::string& group_name,
                            const IncomingMessage& message) {
    const auto device = config_->find_device(device_name);
    if (!device) return log_.warn(fmt::format("{} names no device of this bridge", in_quotes(message.topic)));
    if (const auto group = device->find_group(lower_case(group_name))) return on_get_(*device, *group);
    Strings names;
    for (const auto& group : device->groups()) names.push_back(group.name);
    log_.warn(fmt::format("{} names no group; {}", in_quotes(message.topic), suggest(group_name, names)));
}

}  // namespace meterbridge::mqtt
