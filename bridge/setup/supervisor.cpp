#include "bridge/setup/supervisor.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/base/http_get.h"
#include "bridge/payload/json.h"

namespace meterbridge::setup {
namespace {

constexpr Duration supervisor_ask_interval = 5s;
/// The domain .invalid is reserved, so no user's broker has this name.
constexpr std::string_view placeholder_host = "supervisor.invalid";

bool names_a_broker(const yaml::Node& mqtt) {
    return mqtt.find("url") || mqtt.find("username") || mqtt.find("password") || mqtt.find("password_file");
}

}  // namespace

Expected<SupervisorBroker::Login> SupervisorBroker::ask(const Flag& stop) const {
    const auto problem = [](std::string_view cause) {
        return tl::unexpected(Error{fmt::format("cannot ask the Supervisor for its MQTT broker: {}", cause)});
    };
    const auto reply = http_get(supervisor_, "/services/mqtt",
                                {"Host: " + format_endpoint(supervisor_), "Authorization: Bearer " + token_}, &stop);
    if (!reply) return problem(reply.error().message);
    if (reply->status == 400) return tl::unexpected(Error{std::string(no_broker_advice)});
    if (reply->status != 200) return problem(fmt::format("it answers with status {}", reply->status));
    const auto answer = payload::parse_shallow(reply->body, 2);
    const auto field = [&](const char* name) {
        return answer.contains("data") && answer["data"].contains(name) ? answer["data"][name] : payload::Json();
    };
    const auto text = [&](const char* name) {
        const auto value = field(name);
        if (value.is_string()) return value.get<std::string>();
        return value.is_number() ? value.dump() : "";
    };
    const auto url = config::parse_broker_url(
        fmt::format("{}://{}:{}", field("ssl") == true ? "mqtts" : "mqtt", text("host"), text("port")));
    if (!url) return problem("its answer has no host and port");
    return Login{*url, text("username"), text("password")};
}

bool SupervisorBroker::refresh(const Flag& stop) {
    if (steady_now() < ask_at_) return false;
    auto login = ask(stop);
    ask_at_ = steady_now() + supervisor_ask_interval;
    if (!login) {
        const auto& problem = login.error().message;
        if (!login_ && !stop.raised() && std::exchange(logged_problem_, problem) != problem) log_info("{}", problem);
        return false;
    }
    if (login_ == *login) return false;
    login_ = std::move(*login);
    log_info("Home Assistant offers the MQTT broker {}", config::format_broker_url(login_->url));
    return true;
}

std::optional<std::string> SupervisorBroker::url() const {
    return login_ ? std::optional(config::format_broker_url(login_->url)) : std::nullopt;
}

void SupervisorBroker::add_placeholder(yaml::Node& root) {
    using Kind = yaml::Node::Kind;
    if (!root.is_map()) return;
    if (!root.find("mqtt")) root.items.push_back({.where = root.where, .key = "mqtt", .key_where = root.where});
    auto& mqtt = *std::ranges::find_if(root.items, [](const auto& item) { return lower_case(item.key) == "mqtt"; });
    if (mqtt.kind == Kind::empty) mqtt.kind = Kind::map;
    if (!mqtt.is_map() || names_a_broker(mqtt)) return;
    mqtt.items.push_back({Kind::scalar, mqtt.where, fmt::format("mqtt://{}", placeholder_host), {}, "url", mqtt.where});
}

bool SupervisorBroker::has_placeholder(const config::MqttSettings& mqtt) {
    return mqtt.urls.size() == 1 && mqtt.urls.front().endpoint.host == placeholder_host;
}

void SupervisorBroker::fill_in(config::MqttSettings& mqtt) const {
    if (!has_placeholder(mqtt)) return;
    mqtt.urls.clear();
    if (!login_) return;
    mqtt.urls.push_back(login_->url);
    mqtt.username = login_->username;
    mqtt.password = login_->password;
    mqtt.is_from_supervisor = true;
}

}  // namespace meterbridge::setup
