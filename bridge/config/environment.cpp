#include "bridge/config/environment.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "bridge/yaml/variables.h"

namespace meterbridge::config {

namespace {

/// A variable, after METERBRIDGE_, and the setting that it fills. `0` is a list's only item.
struct Variable {
    std::string_view name;
    std::string_view path;
    std::string_view fallback = {};
    enum { text, list, pairs } shape = text;
};

constexpr std::array<Variable, 21> variables{{
    {"MQTT_URL", "mqtt.url", "mqtt://localhost", Variable::list},
    {"MQTT_USERNAME", "mqtt.username"},
    {"MQTT_PASSWORD", "mqtt.password"},
    {"MQTT_PASSWORD_FILE", "mqtt.password_file"},
    {"MQTT_CA_FILE", "mqtt.tls.ca_file"},
    {"MQTT_PREFIX", "mqtt.prefix"},
    {"BUS", "buses.0.name", "bus"},
    {"PORT", "buses.0.port"},
    {"BAUD", "buses.0.baud"},
    {"FORMAT", "buses.0.format"},
    {"NAME", "buses.0.devices.0.name", "meter"},
    {"MODEL", "buses.0.devices.0.model"},
    {"ADDRESS", "buses.0.devices.0.address", "1"},
    {"ALLOW", "buses.0.devices.0.allow", {}, Variable::list},
    {"POLL", "buses.0.devices.0.poll", {}, Variable::pairs},
    {"OPTIONS", "buses.0.devices.0.options", {}, Variable::pairs},
    {"HOMEASSISTANT", "homeassistant"},
    {"HTTP_LISTEN", "http.listen"},
    {"HTTP_TOKEN", "http.token"},
    {"TIMEZONE", "timezone"},
    {"LOG", "log"},
}};

yaml::Node& child_of(yaml::Node& parent, const std::string& key, const yaml::Position& where) {
    parent.kind = key == "0" ? yaml::Node::Kind::list : yaml::Node::Kind::map;
    const auto found = std::ranges::find(parent.items, key, &yaml::Node::key);
    if (found != parent.items.end()) return *found;
    return parent.items.emplace_back(yaml::Node{yaml::Node::Kind::scalar, where, {}, {}, key, where});
}

/// Protects a value from `expand_variables`: the shell has had its turn.
std::string literal(std::string_view text) {
    std::string result;
    for (size_t i = 0; i < text.size(); ++i) result.append(text.substr(i).starts_with("${") ? "$$" : text.substr(i, 1));
    return result;
}

}  // namespace

std::optional<yaml::Node> document_from_environment(yaml::Problems& problems) {
    if (!yaml::environment("METERBRIDGE_PORT")) return std::nullopt;
    if (!yaml::environment("METERBRIDGE_MODEL")) {
        problems.error({}, "METERBRIDGE_MODEL is not set; set it to one of those that `meterbridge models` lists");
        return std::nullopt;
    }
    yaml::Node root;
    for (const auto& variable : variables) {
        const auto name = fmt::format("METERBRIDGE_{}", variable.name);
        const auto value = literal(yaml::environment(name).value_or(std::string(variable.fallback)));
        if (value.empty()) continue;
        const yaml::Position where{std::make_shared<const std::string>(name)};
        yaml::Node* node = &root;
        for (const auto& key : split(variable.path, '.')) node = &child_of(*node, key, where);
        if (variable.shape == Variable::text) {
            node->text = value;
            continue;
        }
        node->kind = variable.shape == Variable::list ? yaml::Node::Kind::list : yaml::Node::Kind::map;
        for (const auto& part : value == "none" ? Strings{} : split(value, ',')) {
            const auto mark = variable.shape == Variable::list ? std::string::npos : part.find('=');
            const std::string key(variable.shape == Variable::list ? ""
                                                                   : trimmed(std::string_view(part).substr(0, mark)));
            node->items.push_back({yaml::Node::Kind::scalar,
                                   where,
                                   std::string(trimmed(std::string_view(part).substr(mark + 1))),
                                   {},
                                   key,
                                   where});
        }
    }
    return root;
}

std::filesystem::path default_state_dir() {
    if (const auto folders = yaml::environment("STATE_DIRECTORY")) return split(*folders, ':').front();
    if (const auto folder = yaml::environment("XDG_STATE_HOME")) return std::filesystem::path(*folder) / "meterbridge";
    if (const auto home = yaml::environment("HOME")) return std::filesystem::path(*home) / ".local/state/meterbridge";
    return "/var/lib/meterbridge";
}

}  // namespace meterbridge::config
