// What is announced to Home Assistant. tests/ecosystem shows that the real one accepts it.

#include "bridge/homeassistant/discovery.h"

#include <nlohmann/json.hpp>

#include "tests/unit/support/mapping_support.h"

namespace meterbridge::discovery_test {
using namespace mapping_support;
using Configs = std::map<std::string, nlohmann::json>;

/// A device with every access level, and every group on.
config::BusDevice device_of(const model::RegisterMapPtr& register_map) {
    auto device = *unlocked_device(register_map);
    device.rates.assign(register_map->groups.size(), 1s);
    return device;
}

config::ResolvedConfig config_of(const config::BusDevice& device, const std::string& prefix = "meterbridge") {
    config::ResolvedConfig config;
    config.settings.mqtt.prefix = prefix;
    config.devices[device.name()] = std::make_shared<const config::BusDevice>(device);
    return config;
}

/// By `platform/key`.
Configs configs_of(const config::BusDevice& device, const std::string& prefix = "meterbridge") {
    Configs configs;
    for (const auto& config : homeassistant::discovery_configs(config_of(device, prefix), device.name())) {
        const auto levels = split(config.topic, '/');
        if (!configs.emplace(levels.at(1) + "/" + levels.at(3), nlohmann::json::parse(config.payload)).second)
            FAIL(config.topic << " is announced twice");
    }
    return configs;
}

Configs configs_of(const std::string& model) { return configs_of(device_of(built_in_register_map(model))); }

std::string shown_at_first(const Configs& configs) {
    Strings keys;
    for (const auto& [key, config] : configs) {
        if (config.value("en", true)) keys.push_back(key);
    }
    return joined(keys, " ");
}

TEST_CASE("topics and ids stay as they are, since users' dashboards and history hang on them") {
    auto device = device_of(built_in_register_map("pm40"));
    CHECK(homeassistant::discovery_filter(config_of(device), "main") ==
          "homeassistant/+/meterbridge-meterbridge-main/+/config");
    auto config = configs_of(device).at("sensor/voltage_l1");
    CHECK(config["uniq_id"] == "meterbridge-meterbridge-main.voltage_l1");
    CHECK(config["def_ent_id"] == "sensor.main_voltage_l1");
    CHECK(config["dev"]["ids"] == "meterbridge-meterbridge-main");

    device.settings.name = "_Hall--2";
    config = configs_of(device, "site/plant-a").at("sensor/voltage_l1");
    CHECK(config["uniq_id"] == "meterbridge-site_2fplant_2da-_Hall--2.voltage_l1");
    CHECK(config["obj_id"] == "site_plant_a_hall_2_voltage_l1");
    CHECK(config["dev"]["via_device"] == "meterbridge-site_2fplant_2da-bridge");
}

TEST_CASE("no two prefixes and names share a node") {
    const Strings prefixes{"a", "A", "a-b", "a/b", "a_b", "a_2fb", "a b", "ä", "ö"};
    const Strings names{"b", "c", "b-c", "b_c"};
    std::set<std::string> filters;
    config::ResolvedConfig config;
    for (const auto& prefix : prefixes) {
        config.settings.mqtt.prefix = prefix;
        for (const auto& name : names) filters.insert(homeassistant::discovery_filter(config, name));
    }
    CHECK(filters.size() == prefixes.size() * names.size());
}

TEST_CASE("nothing is announced while discovery is off, or for a device that has left") {
    auto config = config_of(device_of(built_in_register_map("pm40")));
    CHECK(homeassistant::discovery_configs(config, "gone").empty());
    config.settings.homeassistant.enabled = false;
    CHECK(homeassistant::discovery_configs(config, "main").empty());
    CHECK(homeassistant::discovery_configs(config, "bridge").empty());
}

TEST_CASE("every model shows something at first, but no flood, and has no control that needs confirming") {
    std::set<std::string> seen;
    for (const auto& register_map : all_register_maps()) {
        if (!seen.insert(register_map->model.name).second) continue;
        INFO(register_map->model.name);
        const auto configs = configs_of(device_of(register_map));
        const auto shown = shown_at_first(configs);
        CHECK(!shown.empty());
        CHECK(split(shown, ' ').size() <= 32);
        for (const auto& [key, config] : configs) {
            if (!config.contains("cmd_t")) continue;
            const auto point = register_map->find_point(split(config["cmd_t"].get<std::string>(), '/').back());
            CHECK(register_map->points[point.value()].write.value().access <= model::Access::settings);
        }
    }
}

TEST_CASE("only what the configuration allows is a control") {
    auto device = device_of(built_in_register_map("pm40"));
    device.settings.allow = {model::Access::control};
    auto configs = configs_of(device);
    CHECK(configs.at("switch/relay_1")["cmd_t"] == "~/main/set/relay_1");
    CHECK(configs.at("sensor/ct_ratio")["ent_cat"] == "diagnostic");

    device.settings.allow = {};
    configs = configs_of(device);
    CHECK(configs.contains("binary_sensor/relay_1"));
    CHECK(std::ranges::none_of(configs, [](const auto& entry) { return entry.second.contains("cmd_t"); }));
}

TEST_CASE("a number has the manual's range, and a step that Home Assistant takes") {
    auto ratio = configs_of("pm40").at("number/ct_ratio");
    CHECK(ratio["min"] == 1);
    CHECK(ratio["max"] == 9999);
    CHECK(ratio["ent_cat"] == "config");
    const auto register_map =
        valid_mapping("groups: {settings: [{at: 0, name: gain, scale: 0.0001, access: settings}]}");
    CHECK(configs_of(device_of(register_map)).at("number/gain")["step"] == 0.001);
}

TEST_CASE("a group that is off has no entities") {
    auto device = device_of(built_in_register_map("pm40"));
    for (const auto* group : {"status", "events"})
        device.rates[device.register_map->find_group(group).value()] = model::Off();
    const auto configs = configs_of(device);
    for (const auto* key : {"switch/relay_1", "binary_sensor/alarm", "sensor/alarm_count"})
        CHECK(!configs.contains(key));
    CHECK(configs.at("event/event")["evt_typ"] == Strings{"counter_reset", "switched_back"});
}

TEST_CASE("only counters have totals, and only those that cannot fall are increasing") {
    const auto configs = configs_of("din-rail");
    CHECK(configs.at("sensor/active_energy_import")["stat_cla"] == "total_increasing");
    CHECK(configs.at("sensor/raw_active_energy")["stat_cla"] == "total");
    CHECK(!configs.at("sensor/raw_active_energy_month_1").contains("stat_cla"));
    CHECK(!configs.at("sensor/reactive_energy_import").contains("dev_cla"));
}

TEST_CASE("no more decimals are shown than the meter has") {
    CHECK(configs_of("pm40").at("sensor/active_energy_import")["sug_dsp_prc"] == 1);
    CHECK(configs_of("pm40").at("sensor/voltage_l1")["sug_dsp_prc"] == 1);
    CHECK(configs_of("ohr-c500").at("sensor/active_energy_import")["sug_dsp_prc"] == 0);
}

TEST_CASE("a single-phase meter shows each quantity once, and a mapping may choose otherwise") {
    const auto register_map = valid_mapping(R"(
groups:
  live:
    - {at: 0, name: voltage_l1, unit: V}
    - {at: 1, name: "active_power{,_l1}", unit: W}
    - {at: 3, name: reactive_power_l1, unit: var}
    - {at: 4, name: frequency, unit: Hz, primary: false}
    - {at: 5, name: temperature, primary: true}
  energy:
    - {at: 6, name: active_energy, unit: kWh}
)");
    CHECK(shown_at_first(configs_of(device_of(register_map))) ==
          "sensor/active_energy sensor/active_power sensor/reactive_power_l1 sensor/temperature sensor/voltage_l1");
}

TEST_CASE("an action is a button only if it is harmless and takes no value") {
    const auto register_map = valid_mapping(R"(
groups:
  status:
    - {at: 0, table: coil, name: "relay_{1,2}", access: control}
    - {name: all_off, access: control, steps: [{at: 1, value: 0}]}
    - {name: pulse, access: control, steps: [{at: 2, fields: [{name: length}]}]}
    - {name: clear, access: control, rebases: true, steps: [{at: 3, value: 1}]}
    - {name: wipe, access: maintenance, steps: [{at: 4, value: 1}]}
)");
    CHECK(shown_at_first(configs_of(device_of(register_map))) == "button/all_off switch/relay_1 switch/relay_2");
}

}  // namespace meterbridge::discovery_test
