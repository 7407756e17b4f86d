#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "bridge/base/log.h"
#include "bridge/modbus/port_settings.h"
#include "bridge/model/access.h"
#include "bridge/model/choice.h"
#include "bridge/model/rate.h"
#include "bridge/yaml/document.h"

namespace meterbridge::config {

/// Of a bus or a device.
constexpr size_t longest_given_name = 64;

struct CounterSettings {
    Duration confirm_time = 5min;  ///< how long a new level must last to be believed
    double max_power = 1e6;        ///< in W; growth beyond it is a leap

    bool operator==(const CounterSettings&) const = default;
};

struct DeviceSettings {
    std::string name;
    std::string title;
    std::string model;
    uint8_t address = 1;
    std::vector<model::Choice<model::Rate>> poll;
    std::vector<model::Choice<std::string>> options;
    std::set<model::Access> allow{model::Access::control};
    Duration timeout = 500ms;
    Duration pause = 0s;
    std::string timezone;                ///< of the meter's clock; empty if unknown
    std::optional<Duration> clock_sync;  ///< the drift at which the clock is set
    CounterSettings counters;

    bool operator==(const DeviceSettings&) const = default;
};

struct DeviceEntry {
    DeviceSettings settings;
    yaml::Position where;
    yaml::Position model_where;
    yaml::Position timezone_where;
};

struct BusSettings {
    std::string name;
    modbus::PortSettings port_settings;
    Duration reply_time = 5ms;  ///< a meter's usual delay, for planning reads and predicting load

    bool operator==(const BusSettings&) const = default;
};

struct BusEntry {
    BusSettings settings;
    std::vector<DeviceEntry> devices;
};

struct BrokerUrl {
    bool tls = false;
    bool websocket = false;
    Endpoint endpoint;
    std::string path;

    bool operator==(const BrokerUrl&) const = default;
};

Expected<BrokerUrl> parse_broker_url(std::string_view text);
std::string format_broker_url(const BrokerUrl& url);

struct TlsSettings {
    std::string ca_file;
    std::string cert_file;
    std::string key_file;
    bool verify = true;

    bool operator==(const TlsSettings&) const = default;
};

enum class MqttVersion { automatic, v5, v311 };

struct MqttSettings {
    std::vector<BrokerUrl> urls;
    std::string username;
    std::string password;
    std::string prefix = "meterbridge";
    std::string client_id;  ///< empty for one made from the prefix and the instance
    int qos = 1;
    Duration keepalive = 20s;
    MqttVersion version = MqttVersion::automatic;
    TlsSettings tls;

    bool operator==(const MqttSettings&) const = default;
};

struct HomeAssistantSettings {
    bool enabled = true;
    std::string prefix = "homeassistant";
    std::string status_topic = "homeassistant/status";

    bool operator==(const HomeAssistantSettings&) const = default;
};

struct HttpSettings {
    bool enabled = true;
    Endpoint listen{"127.0.0.1", 8485};
    bool listen_is_default = true;  ///< then a taken port is only a warning
    std::string token;
    bool is_public = false;  ///< anyone may read, even beyond loopback
    Strings hosts;           ///< further names that the Host header may hold

    bool operator==(const HttpSettings&) const = default;
};

bool is_loopback(const Endpoint& endpoint);

struct BacklogSettings {
    bool enabled = true;
    int64_t max_bytes = int64_t{256} << 20;
    Duration max_age = 7 * 24h;

    bool operator==(const BacklogSettings&) const = default;
};

/// Everything that a configuration file says.
struct Settings {
    MqttSettings mqtt;
    std::vector<BusEntry> buses;
    HomeAssistantSettings homeassistant;
    HttpSettings http;
    BacklogSettings backlog;
    LogLevel log_level = LogLevel::info;
    std::vector<std::filesystem::path> mapping_folders;
    std::filesystem::path state_dir;
};

/// Reads as much as it can; `problems` tells whether the result may be used. Relative paths start at `folder`.
Settings read_settings(yaml::Node root, const std::filesystem::path& folder, yaml::Problems& problems);

}  // namespace meterbridge::config
