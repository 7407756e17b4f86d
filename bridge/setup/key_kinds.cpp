#include "bridge/setup/key_kinds.h"

#include <algorithm>

#include "bridge/yaml/sections.h"

namespace meterbridge::setup {
namespace {

void collect_values(const yaml::Node& node, Strings& keys, std::vector<KeyedValue>& values) {
    if (node.is_scalar()) values.push_back({keys, node.text, node.where});
    for (const auto& item : node.items) {
        // Keys are cut short, as each value gets a copy of them. No valid key is that long.
        const bool is_step = node.is_map() || !item.key.empty();
        if (is_step) keys.push_back(lower_case(item.key.substr(0, 100)));
        collect_values(item, keys, values);
        if (is_step) keys.pop_back();
    }
}

}  // namespace

std::vector<KeyedValue> values_of(const yaml::Node& root) {
    Strings keys;
    std::vector<KeyedValue> values;
    collect_values(root, keys, values);
    return values;
}

std::optional<std::string> meant_secret_key(std::string_view key) {
    auto word = lower_case(trimmed(key));
    std::ranges::replace(word, '-', '_');
    if (word.size() > 64 || word.ends_with("file") || word.ends_with("path")) return std::nullopt;
    const auto has = [&](std::string_view part) { return word.find(part) != std::string::npos; };
    const auto last_part = word.substr(word.find_last_of("_. ") + 1);
    if (has("token") || has("api_key") || has("apikey") || last_part == "auth")
        return has("admin") ? "admin_token" : "token";
    if (has("passw") || has("passphrase") || yaml::is_among(last_part, "pass pwd pw psw secret")) return "password";
    if (word.size() < 4 || yaml::is_own_key(word)) return std::nullopt;
    return find_misspelt(word, {"password", "token", "admin_token"});
}

bool is_secret_setting(const KeyedValue& value) {
    return value.keys.size() == 2 &&
           yaml::is_among(value.keys[0] + "." + value.keys[1], "mqtt.password http.token http.admin_token");
}

bool has_free_key(const KeyedValue& value) {
    return value.keys.size() > 2 && std::any_of(value.keys.begin() + 1, value.keys.end() - 1, yaml::has_free_keys);
}

bool holds_free_text(std::string_view key) { return yaml::is_among(key, "title titles points formula"); }

bool is_file_key(std::string_view key) { return key.ends_with("_file") || key.ends_with("_dir") || key == "mappings"; }

}  // namespace meterbridge::setup
