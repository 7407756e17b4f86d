#include "bridge/homeassistant/abbreviations.h"

#include <unordered_map>

namespace meterbridge::homeassistant {

std::string_view abbreviate_key(std::string_view key) {
    static const std::unordered_map<std::string_view, std::string_view> abbreviations{
        {"availability", "avty"},
        {"availability_mode", "avty_mode"},
        {"availability_topic", "avty_t"},
        {"command_template", "cmd_tpl"},
        {"command_topic", "cmd_t"},
        {"configuration_url", "cu"},
        {"default_entity_id", "def_ent_id"},
        {"device", "dev"},
        {"device_class", "dev_cla"},
        {"enabled_by_default", "en"},
        {"entity_category", "ent_cat"},
        {"event_types", "evt_typ"},
        {"hw_version", "hw"},
        {"identifiers", "ids"},
        {"json_attributes_template", "json_attr_tpl"},
        {"json_attributes_topic", "json_attr_t"},
        {"manufacturer", "mf"},
        {"model", "mdl"},
        {"object_id", "obj_id"},
        {"options", "ops"},
        {"origin", "o"},
        {"payload_off", "pl_off"},
        {"payload_on", "pl_on"},
        {"payload_press", "pl_prs"},
        {"state_class", "stat_cla"},
        {"state_off", "stat_off"},
        {"state_on", "stat_on"},
        {"state_topic", "stat_t"},
        {"suggested_display_precision", "sug_dsp_prc"},
        {"sw_version", "sw"},
        {"topic", "t"},
        {"unique_id", "uniq_id"},
        {"unit_of_measurement", "unit_of_meas"},
        {"value_template", "val_tpl"},
    };
    const auto found = abbreviations.find(key);
    return found == abbreviations.end() ? key : found->second;
}

payload::Json abbreviate_keys(const payload::Json& json) {
    if (json.is_array()) {
        auto array = payload::Json::array();
        for (const auto& item : json) array.push_back(abbreviate_keys(item));
        return array;
    }
    if (!json.is_object()) return json;
    auto object = payload::reserved_object(json.size());
    for (const auto& member : json.items())
        object[std::string(abbreviate_key(member.key()))] = abbreviate_keys(member.value());
    return object;
}

}  // namespace meterbridge::homeassistant
