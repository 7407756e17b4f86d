#include "bridge/web/metrics.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/base/version.h"

namespace meterbridge::web {
namespace {

std::string metric_label(std::string_view name, std::string_view value) {
    auto text = std::string(name) + "=\"";
    for (const char letter : printable(value)) {
        if (letter == '"' || letter == '\\') text += '\\';
        text += letter;
    }
    return text += '"';
}

/// Writes the lines of one metric.
struct Family {
    std::string_view name;
    std::string text;

    Family& describe(std::string_view help) {
        text += fmt::format("# HELP meterbridge_{0} {1}\n# TYPE meterbridge_{0} {2}\n", name, help,
                            name.ends_with("_total") ? "counter" : "gauge");
        return *this;
    }

    template <class Number>
    Family& add(const std::string& labels, Number value) {
        text += fmt::format("meterbridge_{}{} {}\n", name, labels.empty() ? "" : "{" + labels + "}",
                            format_number(static_cast<double>(value)));
        return *this;
    }
};

std::string bridge_metrics(const Health& health) {
    auto text =
        Family{"build_info"}.describe("The version, as a label.").add(metric_label("version", program_version), 1).text;
    const auto one = [&](std::string_view name, std::string_view help, auto value) {
        text += Family{name}.describe(help).add("", value).text;
    };
    one("uptime_seconds", "Time since the bridge started.", health.uptime / 1s);
    one("broker_connected", "1 while a broker is connected.", health.broker_connected);
    one("store_ok", "1 while the state folder works.", health.store.problem.empty());
    one("backlog_messages", "Messages stored for the broker.", health.store.backlog_messages);
    one("backlog_bytes", "Size of the messages stored for the broker.", health.store.backlog_bytes);
    one("backlog_dropped_total", "Messages lost to the backlog's limits.", health.store.backlog_dropped);
    one("dropped_messages_total", "Messages lost to a full queue.", health.dropped_messages);
    const auto each_bus = [&](std::string_view name, std::string_view help, auto member) {
        Family family{name};
        family.describe(help);
        for (const auto& bus : health.buses) family.add(metric_label("bus", bus.name), bus.*member);
        text += family.text;
    };
    each_bus("bus_port_open", "1 while the port is open.", &BusHealth::port_open);
    each_bus("bus_load_ratio", "Share of recent time in which the line was in use.", &BusHealth::load);
    each_bus("bus_demand_ratio", "Load that the configured rates ask for.", &BusHealth::demand);
    each_bus("bus_requests_total", "Requests sent.", &BusHealth::requests);
    each_bus("bus_timeouts_total", "Requests without a valid reply.", &BusHealth::timeouts);
    each_bus("bus_exceptions_total", "Requests that a meter refused.", &BusHealth::exceptions);
    each_bus("bus_noise_bytes_total", "Bytes that belonged to no reply.", &BusHealth::noise_bytes);
    return text;
}

std::string device_label(const DeviceSnapshot& snapshot) { return metric_label("device", snapshot.device->name()); }

void add_info(Family& family, const DeviceSnapshot& snapshot) {
    const auto& device = *snapshot.device;
    Strings labels{device_label(snapshot), metric_label("title", device.title()),
                   metric_label("model", device.model().name)};
    if (const auto* meter = device.on_bus()) {
        labels.push_back(metric_label("bus", meter->bus));
        labels.push_back(metric_label("address", std::to_string(meter->settings.address)));
    }
    family.add(joined(labels, ","), 1);
}

void add_online(Family& family, const DeviceSnapshot& snapshot) {
    if (snapshot.online) family.add(device_label(snapshot), *snapshot.online);
}

void add_times(Family& family, const DeviceSnapshot& snapshot) {
    for (const auto& reading : snapshot.readings) {
        if (!reading || std::ranges::none_of(reading->values, model::is_known)) continue;
        family.add(device_label(snapshot) + "," + metric_label("group", snapshot.device->groups()[reading->group].name),
                   static_cast<double>(to_unix_ms(reading->time)) / 1000);
    }
}

enum class Series { gauge, counter, harmonic, none };

Series series_of(const model::PointInfo& point, const model::Value& value) {
    if (std::holds_alternative<model::Spectrum>(value)) return Series::harmonic;
    if (std::holds_alternative<bool>(value)) return Series::gauge;
    if (!model::number_in(value)) return Series::none;
    return point.counter == model::Counter::rising ? Series::counter : Series::gauge;
}

void add_value(Family& family, const std::string& labels, const model::Value& value) {
    const auto* spectrum = std::get_if<model::Spectrum>(&value);
    if (!spectrum) {
        family.add(labels, model::number_in(value).value_or(value == model::Value(true) ? 1 : 0));
        return;
    }
    int order = spectrum->first_order;
    for (const auto& level : spectrum->levels) {
        if (level) family.add(fmt::format("{},order=\"{}\"", labels, order), *level);
        ++order;
    }
}

template <Series wanted>
void add_points(Family& family, const DeviceSnapshot& snapshot) {
    const auto device = device_label(snapshot);
    for (const auto& reading : snapshot.readings) {
        for (size_t i = 0; reading && i < reading->values.size(); ++i) {
            const auto& point = snapshot.device->point(snapshot.device->groups()[reading->group].points[i]);
            if (series_of(point, reading->values[i]) != wanted) continue;
            add_value(family, fmt::format("{},point=\"{}\",{}", device, point.name, metric_label("unit", point.unit)),
                      reading->values[i]);
        }
    }
}

struct DeviceMetric {
    std::string_view name;
    std::string_view help;
    void (*add)(Family&, const DeviceSnapshot&);
};

constexpr std::array<DeviceMetric, 6> device_metrics{{
    {"device_info", "What a device is, as labels.", add_info},
    {"device_online", "1 while the device answers.", add_online},
    {"reading_timestamp_seconds", "When the group's values were read.", add_times},
    {"point_value", "A number in its unit, or a state as 0 or 1.", add_points<Series::gauge>},
    {"point_total", "A meter's rising counter in its unit.", add_points<Series::counter>},
    {"harmonic", "One order of a spectrum in its unit.", add_points<Series::harmonic>},
}};

}  // namespace

Pieces metrics_of(const StatusCache& status) {
    const auto config = status.config();
    // The format wants each metric's lines together, so the devices are gone through once for each.
    return
        [&status, config, metric = size_t{0}, next = config->devices.begin()]() mutable -> std::optional<std::string> {
            if (metric > device_metrics.size()) return std::nullopt;
            if (metric == device_metrics.size()) {
                ++metric;
                return bridge_metrics(status.health());
            }
            const auto& current = device_metrics[metric];
            Family family{current.name};
            if (next == config->devices.begin()) family.describe(current.help);
            if (next == config->devices.end()) {
                next = config->devices.begin();
                ++metric;
            } else if (const auto snapshot = status.snapshot((next++)->first)) {
                current.add(family, *snapshot);
            }
            return std::move(family.text);
        };
}

}  // namespace meterbridge::web
