#include "bridge/mqtt/stale_topic_cleaner.h"

#include <algorithm>

#include "bridge/base/log.h"
#include "bridge/core/alarm_summary.h"
#include "bridge/model/parse/point_declarer.h"
#include "bridge/payload/reading_topics.h"

namespace meterbridge::mqtt {

namespace {

/// A broker drops retained messages if it is asked for too many at once, so only ten devices are checked a second.
constexpr Duration check_interval = 100ms;
/// A running bridge publishes its health every 10 s, so it shows itself within this time.
constexpr Duration health_wait = 12s;

/// The device's JSON, and the value topics that it would have without `only` and `except`.
std::set<std::string> possible_reading_topics(const config::Device& device) {
    std::set<std::string> topics{payload::device_topic(), payload::value_topic(any_alarm_point)};
    for (size_t index = 0; index < device.point_count(); ++index)
        topics.insert(payload::value_topic(device.point(index).name));
    if (const auto* meter = device.as_bus_device()) {
        for (const auto& total : meter->unfitted_map->totals.points) topics.insert(payload::value_topic(total.name));
    }
    return topics;
}

}  // namespace

// ---- Which devices are checked

void StaleTopicCleaner::connected(config::ConfigPtr config, const Connected& connection, bool retain) {
    broker_ = connection.url;
    retain_ = retain;
    can_check_ = connection.limits.can_retain && connection.limits.has_wildcards;
    awaits_predecessor_ = can_check_;
    next_check_at_ = {};
    const bool had_record = !parts_.record.entries().empty();
    set_config(std::move(config));
    if (!can_check_) return;
    const auto predecessor = std::make_shared<RetainedBridge>(RetainedBridge{config_->settings.mqtt.prefix});
    parts_.reader.read({{predecessor->filter()},
                        [predecessor](const IncomingMessage& message) { predecessor->add(message); },
                        [this, predecessor, had_record] { on_predecessor_read(*predecessor, had_record); }});
}

void StaleTopicCleaner::set_config(config::ConfigPtr config) {
    // The devices that only the broker has shown would not be shown again.
    const auto seen = std::exchange(added_, {});
    stop();
    config_ = std::move(config);
    record_configured_devices();
    for (const auto& [topics, publication] : parts_.record.entries()) {
        if (!publication.cleared_on.contains(broker_)) add_check(topics);
    }
    for (const auto& topics : seen) {
        if (topics == current_topics(topics.name) && (awaits_predecessor_ || is_taking_over())) add_check(topics);
    }
}

void StaleTopicCleaner::on_record_restored() {
    if (config_) set_config(config_);
}

void StaleTopicCleaner::stop() {
    ++starts_;
    config_.reset();
    to_check_.clear();
    added_.clear();
    open_reads_ = 0;
}

bool StaleTopicCleaner::shares_prefix() const { return parts_.clock.now() < other_bridge_seen_at_ + 2 * health_wait; }

DeviceTopics StaleTopicCleaner::current_topics(const std::string& name) const {
    return {config_->settings.mqtt.prefix, config_->settings.homeassistant.prefix, name};
}

bool StaleTopicCleaner::is_configured(const DeviceTopics& topics) const {
    return topics.prefix == config_->settings.mqtt.prefix &&
           (topics.name == "bridge" || config_->devices.contains(topics.name));
}

bool StaleTopicCleaner::has_no_counters(const DeviceTopics& topics) const {
    const auto device = config_->find_device(topics.name);
    return device && device->continuous_counters().empty();
}

void StaleTopicCleaner::record_configured_devices() {
    Publications published{{current_topics("bridge"), {instance_}}};
    for (const auto& [name, device] : config_->devices) {
        const auto any_group = [](size_t /*group*/) { return true; };
        published[current_topics(name)] = {
            instance_, payload::reading_topics(*device, config_->publish_rules(name).topics, any_group)};
    }
    parts_.record.add(published);
}

void StaleTopicCleaner::add_check(const DeviceTopics& topics) {
    if (!added_.insert(topics).second) return;
    // A removed device goes first, as it would otherwise look alive until all the others have been checked.
    to_check_.insert(is_configured(topics) ? to_check_.end() : to_check_.begin(), {topics});
}

void StaleTopicCleaner::on_device_seen(const std::string& name) {
    if (!config_ || !config::is_valid_name(name)) return;
    const auto topics = current_topics(name);
    if (awaits_predecessor_ || is_taking_over() || parts_.record.entries().contains(topics)) add_check(topics);
}

void StaleTopicCleaner::read(RetainedReader::Query query) {
    ++open_reads_;
    auto on_message = [this, start = starts_, pass_on = std::move(query.on_message)](const IncomingMessage& message) {
        if (start == starts_) pass_on(message);
    };
    auto on_done = [this, start = starts_, pass_on = std::move(query.on_done)] {
        if (start != starts_) return;
        --open_reads_;
        if (pass_on) pass_on();
    };
    parts_.reader.read({std::move(query.filters), std::move(on_message), std::move(on_done)});
}

bool StaleTopicCleaner::was_this_bridge(const RetainedBridge& predecessor) const {
    const auto& identity = predecessor.info ? predecessor.info : predecessor.health;
    if (!identity || identity->instance == instance_) return true;
    // A new container has a new instance id. So a bridge that has stopped, and had one of our devices, was this one.
    const auto is_ours = [&](const std::string& name) { return config_->devices.contains(name); };
    return !predecessor.is_online && std::ranges::any_of(identity->devices, is_ours);
}

void StaleTopicCleaner::on_predecessor_read(const RetainedBridge& predecessor, bool had_record) {
    awaits_predecessor_ = false;
    if (!config_) return;
    // That is either this bridge's last connection, or another bridge.
    if (predecessor.is_online) next_check_at_ = parts_.clock.now() + health_wait;
    Publications found;
    const bool takes_over = !had_record && was_this_bridge(predecessor);
    if (takes_over) found[current_topics("+")] = {instance_};
    knows_last_devices_ = predecessor.info.has_value();
    // Even with a record, the disk may have been full when a device was published.
    if (predecessor.info && (takes_over || parts_.record.has_instance(predecessor.info->instance))) {
        for (const auto& name : predecessor.info->devices) {
            if (!config::is_valid_name(name)) continue;
            auto& publication = found[current_topics(name)] = {instance_};
            // A configured device's meta is replaced before it is checked, so that cannot tell what was published.
            const auto device = config_->find_device(name);
            if (takes_over && device && predecessor.info->devices_with_other_topics.contains(name))
                publication.reading_topics = possible_reading_topics(*device);
        }
    }
    parts_.record.add(found);
    for (const auto& [topics, publication] : found) add_check(topics);
}

void StaleTopicCleaner::find_leftovers() {
    read({{parts_.discovery.filter(current_topics("+"))}, [this](const IncomingMessage& message) {
              const auto& prefix = config_->settings.mqtt.prefix;
              if (const auto name = parts_.discovery.announced_device({message.topic, message.payload}, prefix))
                  on_device_seen(*name);
          }});
}

Instant StaleTopicCleaner::step(Instant now) {
    if (!config_ || !can_check_ || awaits_predecessor_) return Instant::max();
    if (to_check_.empty()) {
        if (open_reads_ == 0 && added_.erase(current_topics("+")) > 0)
            parts_.record.mark_cleared(current_topics("+"), broker_);
        return Instant::max();
    }
    if (!parts_.announcer.is_done()) return Instant::max();
    if (now < next_check_at_) return next_check_at_;
    auto check = std::move(to_check_.front());
    to_check_.pop_front();
    if (check.topics.name != "+") {
        start_round(std::move(check));
    } else if (check.topics == current_topics("+")) {
        find_leftovers();
    }
    return next_check_at_ = now + check_interval;
}

// ---- Checking one device

std::set<std::string> StaleTopicCleaner::current_reading_topics(const DeviceTopics& topics) const {
    const auto snapshot = retain_ && is_configured(topics) ? parts_.values.snapshot(topics.name) : std::nullopt;
    if (!snapshot) return {};
    // A group whose polling is off has a reading only if someone has asked for it.
    return payload::reading_topics(*snapshot->device, config_->publish_rules(topics.name).topics, [&](size_t group) {
        return snapshot->device->is_updated_regularly(group) || snapshot->readings[group];
    });
}

/// The device's JSON and its value topics are asked for only if they have been in use. Otherwise a broker's access
/// rules would have to allow topics that the bridge never publishes.
Strings StaleTopicCleaner::reading_filters(const DeviceTopics& topics) const {
    if (topics.name == "bridge") return {};
    Strings filters{payload::group_topic("+")};
    const auto recorded = parts_.record.entries().find(topics);
    if (recorded == parts_.record.entries().end()) return filters;
    const auto& used = recorded->second.reading_topics;
    if (used.contains(payload::device_topic())) filters.push_back(payload::device_topic());
    if (std::ranges::any_of(used, [](const auto& topic) { return topic.starts_with(payload::value_topic("")); }))
        filters.push_back(payload::value_topic("+"));
    return filters;
}

void StaleTopicCleaner::start_round(Check check) {
    const auto topics = check.topics;
    const auto findings = std::make_shared<Findings>(Findings{RetainedDevice(topics), {topics.prefix}});
    Strings filters{parts_.discovery.filter(topics)};
    for (const auto& filter : reading_filters(topics)) filters.push_back(findings->device.topic(filter));
    if (!retain_ || !is_configured(topics) || has_no_counters(topics)) filters.push_back(findings->device.topic("+"));
    if (!is_configured(topics) && topics.name != "bridge") filters.push_back(findings->bridge.filter());
    read({std::move(filters),
          [this, findings, topics](const IncomingMessage& message) { add_finding(*findings, topics, message); },
          [this, findings, checked = std::move(check)] { finish_round(checked, *findings); }});
}

void StaleTopicCleaner::add_finding(Findings& findings, const DeviceTopics& topics,
                                    const IncomingMessage& message) const {
    findings.bridge.add(message);
    if (retain_ && parts_.announcer.is_announced(message.topic)) return;
    if (parts_.discovery.announced_device({message.topic, message.payload}, topics.prefix) == topics.name) {
        findings.stale_entities.push_back(message.topic);
    } else {
        findings.device.add(message);
    }
}

Strings StaleTopicCleaner::stale_readings(const DeviceTopics& topics, const RetainedDevice& device) const {
    const auto current = current_reading_topics(topics);
    const auto& recorded = parts_.record.entries().at(topics).reading_topics;
    Strings stale;
    for (const auto& topic : device.reading_topics()) {
        const auto group = split(topic, '/').back();
        const bool is_usual_group =
            topic == payload::group_topic(group) && (model::is_standard_group(group) || group == "totals");
        if (!current.contains(topic) && (recorded.contains(topic) || (is_taking_over() && is_usual_group)))
            stale.push_back(device.topic(topic));
    }
    return stale;
}

bool StaleTopicCleaner::may_be_another_bridges(const DeviceTopics& topics, const RetainedBridge& bridge) const {
    if (is_configured(topics)) return false;
    const auto is_foreign = [&](const auto& identity) {
        return identity && !parts_.record.has_instance(identity->instance);
    };
    // A copy of this bridge's store may run under the earlier prefix, and has an instance id that the record knows.
    const bool prefix_is_in_use = topics.prefix == config_->settings.mqtt.prefix
                                      ? shares_prefix()
                                      : bridge.is_online || is_foreign(bridge.health) || is_foreign(bridge.info);
    const bool lacks_device = bridge.info && is_foreign(bridge.info) && !bridge.info->devices.contains(topics.name);
    return prefix_is_in_use && (topics.name == "bridge" || !lacks_device);
}

/// Adds the device to the record if the findings prove it to be this bridge's.
bool StaleTopicCleaner::is_proven(const DeviceTopics& topics, const Findings& findings) {
    auto& record = parts_.record;
    if (record.is_published(topics, broker_)) return true;
    const bool was_a_bridges = findings.device.has_bridges_meta() || !findings.stale_entities.empty();
    // A removal starts with the availability. A device that still has it, but was not in our info, is another bridge's.
    const bool is_leftover = is_taking_over() && !(knows_last_devices_ && findings.device.has_availability());
    if (!was_a_bridges || shares_prefix() || !(is_leftover || record.entries().contains(topics))) return false;
    record.add({{topics, {instance_}}});
    return true;
}

void StaleTopicCleaner::finish_round(Check check, const Findings& findings) {
    const auto& topics = check.topics;
    if (may_be_another_bridges(topics, findings.bridge) || !is_proven(topics, findings)) return;

    // The meta message is about to be deleted, and the next round needs to know what it has said.
    if (auto in_meta = findings.device.topics_in_meta(); !in_meta.empty()) {
        auto publication = parts_.record.entries().at(topics);
        publication.reading_topics = std::move(in_meta);
        parts_.record.add({{topics, std::move(publication)}});
    }

    const bool configured = is_configured(topics);
    const bool is_first_round = check.deleted.empty();
    // An access rule may let the bridge write a topic but not read it. So a removed device's are deleted even unseen.
    auto stale = findings.device.other_topics(configured || !is_first_round);
    if (configured && retain_)
        std::erase_if(stale,
                      [&](const auto& topic) { return !has_no_counters(topics) || !topic.ends_with("/counters"); });
    std::ranges::copy(stale_readings(topics, findings.device), std::back_inserter(stale));
    std::ranges::copy(findings.stale_entities, std::back_inserter(stale));
    if (stale.empty()) {
        if (!configured || topics != current_topics(topics.name)) parts_.record.mark_cleared(topics, broker_);
        return;
    }

    // What is still there after its deletion stays until the next connection: the broker does not let it be deleted.
    std::erase_if(stale, [&](const std::string& topic) { return !check.deleted.insert(stable_hash(topic)).second; });
    if (stale.empty()) return;
    if (!configured && is_first_round) {
        log_info("mqtt: {}/{} {}, so its retained topics are cleared", topics.prefix, topics.name,
                 topics.prefix == config_->settings.mqtt.prefix ? "has left the configuration"
                                                                : "is under an earlier prefix");
    }
    if (configured && !retain_) on_live_entities_deleted_();
    // An empty retained message deletes the one that the broker holds. Entities are many, and are checked again anyway.
    for (auto& topic : stale) {
        const int qos = topic.starts_with(findings.device.topic("")) ? 1 : 0;
        parts_.outbox.add_bulk({std::move(topic), "", true, qos});
    }
    to_check_.push_back(std::move(check));
}

}  // namespace meterbridge::mqtt
