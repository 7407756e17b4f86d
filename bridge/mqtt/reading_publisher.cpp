#include "bridge/mqtt/reading_publisher.h"

#include <algorithm>
#include <utility>

#include "bridge/payload/payloads.h"
#include "bridge/payload/reading_topics.h"

namespace meterbridge::mqtt {

ReadingPublisher::ReadingPublisher(config::ConfigPtr config, const ValueStore& values, const Clock& clock,
                                   Publish publish)
    : config_(config), values_(values), clock_(clock), publish_(std::move(publish)) {
    set_config(std::move(config));
}

Strings ReadingPublisher::set_config(config::ConfigPtr config) {
    const auto before = std::exchange(config_, std::move(config));
    auto earlier_states = std::exchange(states_, {});
    Strings changed;
    for (const auto& [name, device] : config_->devices) {
        const bool has_same_rules = before->publish_rules(name) == config_->publish_rules(name);
        if (!has_same_rules) changed.push_back(name);
        if (!config_->special_publish_rules.contains(name)) continue;
        auto earlier = earlier_states.extract(name);
        if (earlier && has_same_rules && earlier.mapped().device->same_as(*device)) {
            states_.insert(std::move(earlier));
            continue;
        }
        const auto groups = device->groups().size();
        auto& state = states_[name] = {device, std::vector<ChangeFilter>(groups), {}, alarm_summary(*device)};
        if (!config_->publish_rules(name).topics.device) continue;
        // Otherwise the device's first JSON would have null for values that are known.
        for (size_t group = 0; group < groups; ++group) {
            const auto reading = current_reading(name, group);
            state.published.push_back(reading ? std::optional(*reading) : std::nullopt);
        }
    }
    return changed;
}

std::string ReadingPublisher::topic(const config::Device& device, const std::string& ending) const {
    return config_->settings.mqtt.prefix + "/" + device.name() + "/" + ending;
}

std::shared_ptr<const Reading> ReadingPublisher::current_reading(const std::string& device, size_t group) const {
    // A reload may have removed the device, or changed its model, since the caller learnt of the group.
    const auto snapshot = values_.snapshot(device);
    return snapshot && group < snapshot->readings.size() ? snapshot->readings[group] : nullptr;
}

void ReadingPublisher::add(const Reading& reading) {
    auto messages = make_messages(reading);
    if (messages.main || !messages.others.empty()) publish_(reading, std::move(messages));
}

void ReadingPublisher::publish_next(const std::string& device, size_t group) {
    const auto found = states_.find(device);
    if (found != states_.end()) found->second.filters.at(group).publish_next();
}

ReadingMessages ReadingPublisher::repeat(const std::string& device, size_t group) {
    const auto reading = current_reading(device, group);
    if (!reading) return {};
    publish_next(device, group);
    return make_messages(*reading);
}

ReadingMessages ReadingPublisher::make_messages(const Reading& reading) {
    const auto& device = *reading.device;
    const auto group_message = [&] {
        return RetainedMessage{topic(device, payload::group_topic(device.groups()[reading.group].name)),
                               payload::state_payload(reading)};
    };
    const auto found = states_.find(device.name());
    if (found == states_.end()) return {group_message()};

    auto& state = found->second;
    auto& filter = state.filters.at(reading.group);
    const auto& rules = config_->publish_rules(device.name());
    const auto due = filter.take_due(reading, rules, clock_.now());
    next_step_at_ = std::min(next_step_at_, filter.next_due());

    ReadingMessages messages{.is_complete = filter.next_due() == Instant::max()};
    if (due.json && rules.topics.group) messages.main = group_message();
    if (due.json && rules.topics.device) {
        state.published.at(reading.group) = reading;
        RetainedMessage message{topic(device, payload::device_topic()),
                                payload::device_state_payload(device, state.published)};
        if (messages.main) {
            messages.others.push_back(std::move(message));
        } else {
            messages.main = std::move(message);
        }
    }
    add_value_messages(messages, reading, due.values, state);
    const bool has_group_message = due.json && rules.topics.group;
    if (!has_group_message && (due.json || !due.values.empty()))
        messages.backlog_payload = payload::state_payload(reading);
    return messages;
}

void ReadingPublisher::add_value_messages(ReadingMessages& messages, const Reading& reading,
                                          const std::vector<size_t>& places, const DeviceState& state) const {
    const auto& device = *reading.device;
    const auto add_value = [&](std::string_view name, const model::Value& value) {
        messages.others.push_back({topic(device, payload::value_topic(name)), payload::value_payload(value)});
    };
    bool has_alarm_flag = false;
    for (const auto place : places) {
        const auto point = device.groups()[reading.group].points[place];
        add_value(device.point(point).name, reading.values[place]);
        has_alarm_flag |= state.alarm && std::ranges::count(state.alarm->flags, point) > 0;
    }
    // An entity in Home Assistant has one topic, so it cannot combine the flags' value topics itself.
    if (has_alarm_flag && state.alarm) add_value(any_alarm_point, state.alarm->value_in(reading));
}

Instant ReadingPublisher::step() {
    const auto now = clock_.now();
    if (now < next_step_at_) return next_step_at_;
    next_step_at_ = Instant::max();
    for (auto& [name, state] : states_) {
        for (size_t group = 0; group < state.filters.size(); ++group) {
            const auto due = state.filters[group].next_due();
            if (due > now) {
                next_step_at_ = std::min(next_step_at_, due);
            } else if (const auto reading = current_reading(name, group)) {
                add(*reading);
            }
        }
    }
    return next_step_at_;
}

}  // namespace meterbridge::mqtt
