#include "bridge/mqtt/stale_topic_cleaner.h"

#include <algorithm>

#include "bridge/base/log.h"
#include "bridge/model/parse/register_map_reader.h"
#include "bridge/payload/own_messages.h"

namespace meterbridge::mqtt {

namespace {

/// A broker drops retained messages if it is asked for too many at once, so only ten devices are checked a second.
constexpr Duration check_interval = 100ms;

/// What the broker retains of the bridge that last used this prefix.
struct Predecessor {
    payload::BridgeIdentity identity;
    bool is_online = false;

    void add(const IncomingMessage& message) {
        if (message.topic.ends_with("/availability")) is_online = message.payload == "online";
        if (auto found = payload::parse_bridge_identity(message.payload)) {
            identity.instance = found->instance;
            identity.devices.merge(found->devices);
        }
    }

    /// A new container has a new instance id. So a bridge that has stopped, and had one of our devices, was this one.
    bool is_another_bridge(const std::string& our_instance, const config::ResolvedConfig& config) const {
        if (identity.instance.empty() || identity.instance == our_instance) return false;
        return is_online ||
               std::ranges::none_of(identity.devices, [&](const auto& name) { return config.devices.contains(name); });
    }
};

}  // namespace

// ---- Which devices are checked

void StaleTopicCleaner::start(config::ConfigPtr config, const std::string& broker, bool retain) {
    stop();
    config_ = std::move(config);
    broker_ = broker;
    retain_ = retain;
    if (parts_.record.entries().empty()) read_predecessor();
    record_configured_devices();
    for (const auto& [topics, publication] : parts_.record.entries()) {
        if (!publication.cleared_on.contains(broker_)) add_check(topics);
    }
}

void StaleTopicCleaner::stop() {
    ++starts_;
    config_.reset();
    to_check_.clear();
    added_.clear();
    open_reads_ = 0;
    awaits_predecessor_ = false;
}

DeviceTopics StaleTopicCleaner::current_topics(const std::string& name) const {
    return {config_->settings.mqtt.prefix, config_->settings.homeassistant.prefix, name};
}

bool StaleTopicCleaner::is_configured(const DeviceTopics& topics) const {
    return topics.prefix == config_->settings.mqtt.prefix &&
           (topics.name == "bridge" || config_->devices.contains(topics.name));
}

void StaleTopicCleaner::record_configured_devices() {
    Publications published{{current_topics("bridge"), {instance_}}};
    for (const auto& [name, device] : config_->devices) {
        auto& publication = published[current_topics(name)] = {instance_};
        for (const auto& group : device->groups()) publication.groups.insert(group.name);
    }
    parts_.record.add(published);
}

void StaleTopicCleaner::add_check(const DeviceTopics& topics) {
    if (!added_.insert(topics).second) return;
    // A removed device goes first, as it would otherwise look alive until all the others have been checked.
    to_check_.insert(is_configured(topics) ? to_check_.end() : to_check_.begin(), {topics});
}

void StaleTopicCleaner::on_device_seen(const std::string& name) {
    if (!config_ || name.empty() || name.size() > config::max_name_length) return;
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

void StaleTopicCleaner::read_predecessor() {
    awaits_predecessor_ = true;
    const auto predecessor = std::make_shared<Predecessor>();
    read({{config_->settings.mqtt.prefix + "/bridge/+"},
          [predecessor](const IncomingMessage& message) { predecessor->add(message); },
          [this, predecessor] {
              awaits_predecessor_ = false;
              if (predecessor->is_another_bridge(instance_, *config_)) return;
              parts_.record.add({{current_topics("+"), {instance_}}});
              add_check(current_topics("+"));
          }});
}

void StaleTopicCleaner::find_leftovers() {
    read({{parts_.discovery.filter(current_topics("+"))}, [this](const IncomingMessage& message) {
              const auto& prefix = config_->settings.mqtt.prefix;
              if (const auto name = parts_.discovery.announced_device({message.topic, message.payload}, prefix))
                  on_device_seen(*name);
          }});
}

Instant StaleTopicCleaner::step(Instant now) {
    if (!config_ || awaits_predecessor_) return Instant::max();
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

void StaleTopicCleaner::start_round(Check check) {
    const auto topics = check.topics;
    const auto findings = std::make_shared<Findings>(Findings{RetainedDevice(topics)});
    Strings filters{parts_.discovery.filter(topics)};
    if (topics.name != "bridge") filters.push_back(findings->device.topic("state/+"));
    if (!retain_ || !is_configured(topics)) filters.push_back(findings->device.topic("+"));
    if (topics.prefix != config_->settings.mqtt.prefix) filters.push_back(topics.prefix + "/bridge/health");
    read({std::move(filters),
          [this, findings, topics](const IncomingMessage& message) { add_finding(*findings, topics, message); },
          [this, findings, checked = std::move(check)] { finish_round(checked, *findings); }});
}

void StaleTopicCleaner::add_finding(Findings& findings, const DeviceTopics& topics,
                                    const IncomingMessage& message) const {
    if (topics.prefix != config_->settings.mqtt.prefix && message.topic == topics.prefix + "/bridge/health") {
        const auto identity = payload::parse_bridge_identity(message.payload);
        findings.prefix_is_taken = identity && !parts_.record.has_instance(identity->instance);
    }
    if (retain_ && parts_.announcer.is_announced(message.topic)) return;
    if (parts_.discovery.announced_device({message.topic, message.payload}, topics.prefix) == topics.name) {
        findings.stale_entities.push_back(message.topic);
    } else {
        findings.device.add(message);
    }
}

Strings StaleTopicCleaner::stale_states(const DeviceTopics& topics, const RetainedDevice& device) const {
    const auto snapshot = retain_ && is_configured(topics) ? parts_.values.snapshot(topics.name) : std::nullopt;
    const auto& recorded = parts_.record.entries().at(topics).groups;
    Strings stale;
    for (const auto& name : device.states()) {
        const auto group = snapshot ? snapshot->device->find_group(name) : std::nullopt;
        // A group whose polling is off has a state only if someone has asked for it.
        if (group && (snapshot->device->is_updated_regularly(*group) || snapshot->readings[*group])) continue;
        if (recorded.contains(name) || device.is_group_in_meta(name) ||
            (is_taking_over() && model::is_standard_group(name)))
            stale.push_back(device.topic("state/" + name));
    }
    return stale;
}

void StaleTopicCleaner::finish_round(Check check, const Findings& findings) {
    auto& record = parts_.record;
    const auto& topics = check.topics;
    if (findings.prefix_is_taken) return record.mark_cleared(topics, broker_);
    if (!record.is_published(topics, broker_)) {
        const bool was_a_bridges = findings.device.has_bridges_meta() || !findings.stale_entities.empty();
        if (!was_a_bridges || shares_prefix_ || !(is_taking_over() || record.entries().contains(topics))) return;
        record.add({{topics, {instance_}}});
    }

    const bool configured = is_configured(topics);
    const bool is_first_round = check.deleted.empty();
    auto stale = findings.stale_entities;
    std::ranges::copy(stale_states(topics, findings.device), std::back_inserter(stale));
    // An access rule may let the bridge write a topic but not read it. So a removed device's are deleted even unseen.
    if (!configured || !retain_)
        std::ranges::copy(findings.device.other_topics(configured || !is_first_round), std::back_inserter(stale));
    if (stale.empty()) {
        if (!configured || topics != current_topics(topics.name)) record.mark_cleared(topics, broker_);
        return;
    }

    // What is still there after its deletion stays until the next connection: the broker does not let it be deleted.
    std::erase_if(stale, [&](const std::string& topic) { return !check.deleted.insert(stable_hash(topic)).second; });
    if (stale.empty()) return;
    if (!configured && is_first_round) {
        log_info("mqtt: {}/{} has left the configuration, so its retained topics are cleared", topics.prefix,
                 topics.name);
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
