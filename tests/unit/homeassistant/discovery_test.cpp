// The discovery messages for Home Assistant, with their keys abbreviated as they are published. The tests in
// tests/ecosystem check that a real Home Assistant accepts them.

#include "bridge/homeassistant/discovery.h"

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "tests/unit/support/mapping_support.h"
#include "tests/unit/support/virtual_device.h"

namespace meterbridge::discovery_test {
using namespace mapping_support;
using Configs = std::map<std::string, nlohmann::json>;

/// A device that allows every access level and polls every group.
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

/// The config messages of one device, by `platform/key`.
Configs configs_of(const config::ResolvedConfig& resolved, const std::string& name) {
    Configs configs;
    for (const auto& config : homeassistant::discovery_configs(resolved, name)) {
        const auto levels = split(config.topic, '/');
        if (!configs.emplace(levels.at(1) + "/" + levels.at(3), nlohmann::json::parse(config.payload)).second)
            FAIL(config.topic << " is announced twice");
    }
    return configs;
}

Configs configs_of(const config::BusDevice& device, const std::string& prefix = "meterbridge") {
    return configs_of(config_of(device, prefix), device.name());
}

Configs configs_of(const std::string& model) { return configs_of(device_of(built_in_register_map(model))); }

/// The entities that are enabled by default, as `platform/key` with spaces between them.
std::string enabled_by_default(const Configs& configs) {
    Strings keys;
    for (const auto& [key, config] : configs) {
        if (config.value("en", true)) keys.push_back(key);
    }
    return joined(keys, " ");
}

TEST_CASE("topics and ids never change, because users' dashboards and history refer to them") {
    auto device = device_of(built_in_register_map("pm40"));
    CHECK(homeassistant::discovery_filter({"meterbridge", "homeassistant", "main"}) ==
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

TEST_CASE("different prefixes and device names never give the same node id") {
    const Strings prefixes{"a", "A", "a-b", "a/b", "a_b", "a_2fb", "a b", "ä", "ö"};
    const Strings names{"b", "c", "b-c", "b_c"};
    std::set<std::string> filters;
    config::ResolvedConfig config;
    for (const auto& prefix : prefixes) {
        config.settings.mqtt.prefix = prefix;
        for (const auto& name : names)
            filters.insert(homeassistant::discovery_filter({config.settings.mqtt.prefix, "homeassistant", name}));
    }
    CHECK(filters.size() == prefixes.size() * names.size());
}

TEST_CASE("nothing is announced while discovery is off, or for a device that is not configured") {
    auto config = config_of(device_of(built_in_register_map("pm40")));
    CHECK(homeassistant::discovery_configs(config, "gone").empty());
    config.settings.homeassistant.enabled = false;
    CHECK(homeassistant::discovery_configs(config, "main").empty());
    CHECK(homeassistant::discovery_configs(config, "bridge").empty());
}

TEST_CASE("every model enables 1 to 32 entities by default, and has no control for a dangerous write") {
    std::set<std::string> seen;
    for (const auto& register_map : all_register_maps()) {
        if (!seen.insert(register_map->model.name).second) continue;
        INFO(register_map->model.name);
        const auto configs = configs_of(device_of(register_map));
        const auto enabled = enabled_by_default(configs);
        CHECK(!enabled.empty());
        CHECK(split(enabled, ' ').size() <= 32);
        for (const auto& [key, config] : configs) {
            if (!config.contains("cmd_t")) continue;
            const auto point = register_map->find_point(split(config["cmd_t"].get<std::string>(), '/').back());
            CHECK(register_map->points[point.value()].write.value().access <= model::Access::settings);
        }
    }
}

TEST_CASE("a point gets a command topic only if `allow` permits writing it") {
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

TEST_CASE("a number has the manual's range, and a step that Home Assistant accepts") {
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

TEST_CASE("only counters have a total state class, and only rising counters are total_increasing") {
    const auto configs = configs_of("din-rail");
    CHECK(configs.at("sensor/active_energy_import")["stat_cla"] == "total_increasing");
    CHECK(configs.at("sensor/raw_active_energy")["stat_cla"] == "total");
    CHECK(!configs.at("sensor/raw_active_energy_month_1").contains("stat_cla"));
    CHECK(!configs.at("sensor/reactive_energy_import").contains("dev_cla"));  // no device class for kvarh
}

TEST_CASE("the suggested display precision is no finer than the meter's resolution") {
    CHECK(configs_of("pm40").at("sensor/active_energy_import")["sug_dsp_prc"] == 1);
    CHECK(configs_of("pm40").at("sensor/voltage_l1")["sug_dsp_prc"] == 1);
    CHECK(configs_of("ohr-c500").at("sensor/active_energy_import")["sug_dsp_prc"] == 0);
}

TEST_CASE("active_power is enabled but not its duplicate active_power_l1, and `primary` overrides what is enabled") {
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
    CHECK(enabled_by_default(configs_of(device_of(register_map))) ==
          "sensor/active_energy sensor/active_power sensor/reactive_power_l1 sensor/temperature sensor/voltage_l1");
}

TEST_CASE("an action is a button only if it takes no value, is not dangerous, and cannot make the counters jump") {
    const auto register_map = valid_mapping(R"(
groups:
  status:
    - {at: 0, table: coil, name: "relay_{1,2}", access: control}
    - {name: all_off, access: control, steps: [{at: 1, value: 0}]}
    - {name: pulse, access: control, steps: [{at: 2, fields: [{name: length}]}]}
    - {name: clear, access: control, rebases: true, steps: [{at: 3, value: 1}]}
    - {name: wipe, access: maintenance, steps: [{at: 4, value: 1}]}
)");
    CHECK(enabled_by_default(configs_of(device_of(register_map))) ==
          "button/all_off event/command_failed sensor/last_command switch/relay_1 switch/relay_2");
}

TEST_CASE("a device without a bus gets sensors, but no controls") {
    const auto configs = configs_of(*virtual_device::config_with(virtual_device::make_virtual_device()), "total");
    CHECK(enabled_by_default(configs) == "sensor/active_energy_import sensor/active_power");
    CHECK(configs.contains("binary_sensor/exporting"));
    CHECK(std::ranges::none_of(configs, [](const auto& entry) { return entry.second.contains("cmd_t"); }));

    const auto& energy = configs.at("sensor/active_energy_import");
    CHECK(energy.at("stat_t") == "~/total/state/energy");
    CHECK(energy.at("dev_cla") == "energy");
    CHECK(energy.at("stat_cla") == "total_increasing");
    CHECK(energy.at("sug_dsp_prc") == 2);  // the default for kWh, as there is no register scale
}

TEST_CASE("a config message has abbreviated keys, also in nested objects") {
    const auto config = virtual_device::config_with(virtual_device::make_virtual_device());
    CHECK(homeassistant::discovery_configs(*config, "total").at(1).payload ==
          R"({"~":"meterbridge","name":"Exporting","uniq_id":"meterbridge-meterbridge-total.exporting",)"
          R"("obj_id":"total_exporting","def_ent_id":"binary_sensor.total_exporting","stat_t":"~/total/state/live",)"
          R"("val_tpl":"{{(value_json|d({})).get('exporting')}}","pl_on":"True","pl_off":"False","en":false,)"
          R"("avty":[{"t":"~/bridge/availability"},{"t":"~/total/availability"}],"avty_mode":"all",)"
          R"("dev":{"ids":"meterbridge-meterbridge-total","name":"Whole site"}})");
}

}  // namespace meterbridge::discovery_test
