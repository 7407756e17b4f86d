#include "bridge/mqtt/retained_counters.h"

#include <algorithm>
#include <utility>

#include "bridge/payload/counters_copy.h"
#include "bridge/payload/reading_topics.h"

namespace meterbridge::mqtt {

namespace {

/// A broker drops retained messages if it is asked for too many at once.
constexpr size_t max_open_topics = 200;

void add_total(RetainedPayloads& payloads, const std::string& point, double value) {
    auto& highest = payloads.totals.try_emplace(point, value).first->second;
    highest = std::max(highest, value);
}

}  // namespace

RetainedCounters::Request RetainedCounters::request_for(const config::Device& device,
                                                        const config::ResolvedConfig& config) {
    const auto start = config.settings.mqtt.prefix + "/" + device.name() + "/";
    const auto& topics = config.publish_rules(device.name()).topics;
    // The group's topic is asked for in any case, because it may have been turned off since the bridge last ran.
    Request request{
        device.name(), start + "counters", {start + payload::group_topic(device.groups()[device.totals_group()].name)}};
    if (topics.device) request.json_topics.push_back(start + payload::device_topic());
    if (!topics.value) return request;
    for (const auto& points : device.continuous_counters()) {
        const auto& name = device.point(points.continuous).name;
        request.value_topics[start + payload::value_topic(name)] = name;
    }
    return request;
}

void RetainedCounters::request(std::deque<Request> requests) {
    waiting_ = std::move(requests);
    if (open_.empty()) read_next();
}

void RetainedCounters::stop() {
    waiting_.clear();
    open_.clear();
}

void RetainedCounters::read_next() {
    Strings topics;
    for (; !waiting_.empty() && topics.size() < max_open_topics; waiting_.pop_front()) {
        auto& request = waiting_.front();
        topics.insert(topics.end(), request.json_topics.begin(), request.json_topics.end());
        for (const auto& [topic, point] : request.value_topics) topics.push_back(topic);
        topics.push_back(request.copy_topic);
        open_.push_back({std::move(request)});
    }
    if (topics.empty()) return;
    reader_.read(
        {std::move(topics), [this](const IncomingMessage& message) { on_retained(message); }, [this] { on_done(); }});
}

void RetainedCounters::on_retained(const IncomingMessage& message) {
    for (auto& open : open_) {
        if (std::ranges::count(open.request.json_topics, message.topic) > 0) {
            for (const auto& [point, value] : payload::parse_state_numbers(message.payload))
                add_total(open.payloads, point, value);
        }
        if (const auto point = open.request.value_topics.find(message.topic);
            point != open.request.value_topics.end()) {
            if (const auto value = parse_number(message.payload)) add_total(open.payloads, point->second, *value);
        }
        if (message.topic != open.request.copy_topic) continue;
        // The totals were asked for first, so there is nothing more to wait for.
        open.payloads.copy = message.payload;
        if (!std::exchange(open.answered, true)) on_answer_(open.request.device, open.payloads);
    }
}

void RetainedCounters::on_done() {
    for (const auto& open : std::exchange(open_, {})) {
        if (!open.answered) on_answer_(open.request.device, open.payloads);
    }
    read_next();
}

}  // namespace meterbridge::mqtt
