#include "bridge/config/publish_settings.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "bridge/config/deadbands.h"

namespace meterbridge::config {
namespace {

std::optional<ReadingTopics> read_reading_topics(const yaml::Reader& entry) {
    if (!entry) return std::nullopt;
    if (entry.list().empty()) entry.expected("at least one of group, device and value, such as [group, value]");
    std::set<size_t> chosen;
    for (const auto& item : entry.list())
        chosen.insert(item.keyword(ReadingTopics{true, true, true}.names()).value_or(0));
    return ReadingTopics{chosen.contains(0), chosen.contains(1), chosen.contains(2)};
}

void warn_unless_on_change(const PublishSettings& section, bool on_change, yaml::Problems& problems) {
    if (on_change || !section.needs_on_change) return;
    problems.warning(section.needs_on_change->where,
                     fmt::format("{} has no effect here; add \"on_change: true\" beside it, or remove it",
                                 section.needs_on_change->name));
}

}  // namespace

PublishSettings read_publish(const yaml::Reader& section) {
    if (!section || section.node().kind == yaml::Node::Kind::empty) return {};
    if (!section.is_map_of("topics on_change deadband heartbeat")) return {};
    PublishSettings settings{read_reading_topics(section["topics"]), section["on_change"].boolean(),
                             section["heartbeat"].duration(1s, 24h), read_deadbands(section["deadband"])};
    for (const auto* key : {"heartbeat", "deadband"}) {
        if (section[key]) settings.needs_on_change = {key, section[key].node().key_where};
    }
    return settings;
}

std::map<std::string, PublishSettings> read_publish_of_devices(const yaml::Reader& file) {
    auto devices = file["computed"].list();
    for (const auto& bus : file["buses"].list()) std::ranges::copy(bus["devices"].list(), std::back_inserter(devices));
    std::map<std::string, PublishSettings> sections;
    for (const auto& device : devices) {
        if (!device["publish"]) continue;
        sections[device["name"] ? device["name"].node().text : ""] = read_publish(device["publish"]);
    }
    return sections;
}

std::map<std::string, PublishRules> resolve_publish(const PublishSettings& top_level,
                                                    const std::map<std::string, PublishSettings>& own,
                                                    const std::map<std::string, DevicePtr>& devices,
                                                    yaml::Problems& problems) {
    const PublishRules defaults;
    const PublishSettings no_section;
    std::map<std::string, PublishRules> all;
    bool any_on_change = false;
    for (const auto& [name, device] : devices) {
        const auto found = own.find(name);
        const auto& section = found == own.end() ? no_section : found->second;
        PublishRules rules{section.topics.value_or(top_level.topics.value_or(defaults.topics)),
                           section.on_change.value_or(top_level.on_change.value_or(defaults.on_change))};
        check_own_deadbands(section.deadbands, *device, problems);
        warn_unless_on_change(section, rules.on_change, problems);
        if (rules.on_change) {
            any_on_change = true;
            rules.heartbeat = section.heartbeat.value_or(top_level.heartbeat.value_or(defaults.heartbeat));
            rules.deadbands = resolve_deadbands(top_level.deadbands, section.deadbands, *device, problems);
        }
        if (rules != defaults) all[name] = std::move(rules);
    }
    check_shared_deadbands(top_level.deadbands, devices, problems);
    warn_unless_on_change(top_level, any_on_change, problems);
    return all;
}

}  // namespace meterbridge::config
