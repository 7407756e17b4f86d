#include "tests/simulation/world/subscriber.h"

#include <fmt/core.h>

#include <charconv>

#include "bridge/base/text.h"
#include "bridge/payload/json.h"

namespace meterbridge::seeded {

namespace {

/// The value of `key` in compact JSON, if it is a number. A full parser would take much of the simulation's time.
std::optional<double> number_at(std::string_view json, std::string_view key) {
    const auto name = '"' + std::string(key) + "\":";
    const auto at = json.find(name);
    if (at == std::string_view::npos) return std::nullopt;
    double number = 0;
    const auto parsed = std::from_chars(json.data() + at + name.size(), json.data() + json.size(), number);
    return parsed.ec == std::errc() ? std::optional(number) : std::nullopt;
}

/// Every reading starts with `{"time":"2026-01-05T08:00:00.120Z"`.
std::string time_of(std::string_view reading) { return std::string(reading.substr(9, 24)); }

}  // namespace

void Subscriber::on_message(Instant now, const mqtt::OutgoingMessage& message) {
    const auto levels = split(message.topic, '/');
    const bool from_lookalike = levels[0] != record_.site.prefix;
    const bool is_deletion = message.retain && message.payload.empty() && levels[2] != "set";
    if (is_deletion && levels[1] != spare_device)
        record_.impossible_messages.push_back({now, "the bridge has deleted " + message.topic});
    if (levels[1] == spare_device || levels[1] == neighbours_device) {
        if (is_deletion || levels[2] == "availability") record_.note(now, message.topic + " " + message.payload);
        return;
    }
    if (levels[1] == "bridge") {
        if (levels[2] == "health" && !from_lookalike) on_health(now, message.payload);
        return;
    }
    const bool is_reading = levels[2] == "state" || levels[2] == "backlog";
    if (!is_reading) record_.note(now, message.topic + " " + message.payload);
    if (levels[2] == "result") on_result(now, message.payload);
    if (!is_reading || message.payload.empty()) return;

    const auto reading = parse_reading(now, levels, message.payload);
    if (levels[3] == "live") on_live(reading);
    if (levels[3] == "energy") on_energy(reading);
    if (levels[3] == "totals") on_totals(reading);
}

void Subscriber::on_refused(Instant now, const mqtt::OutgoingMessage& message) {
    const auto levels = split(message.topic, '/');
    if (levels.back() == "energy" && levels[1] != spare_device)
        trace_energy(parse_reading(now, levels, message.payload));
}

Subscriber::Reading Subscriber::parse_reading(Instant now, const Strings& levels, std::string_view payload) const {
    const auto& meters = record_.site.meters;
    const bool from_lookalike = levels[0] != record_.site.prefix;
    const auto meter = from_lookalike ? meters.end() : std::ranges::find(meters, levels[1], &MeterPlan::name);
    return {now, static_cast<size_t>(meter - meters.begin()), levels[2] == "state", payload};
}

void Subscriber::on_message_to_bridge(Instant now, const mqtt::IncomingMessage& message, bool is_replay) {
    if (message.topic.find("/set/") == std::string::npos) return;
    const auto id = number_at(message.payload, "id");
    auto& command = record_.commands.at(static_cast<size_t>(id.value()));
    if (is_replay) {
        ++command.replays;
    } else {
        command.received_at = now;
    }
}

MeterRecord& Subscriber::meter_record(size_t meter) {
    return meter < record_.meters.size() ? record_.meters[meter] : record_.lookalike_meter;
}

/// The index of the read that a reading names. It names none if the meter is offline or has refused the register.
std::optional<size_t> Subscriber::find_read(const Reading& reading, std::string_view key, size_t read_count) {
    const auto number = number_at(reading.payload, key);
    if (!number) return std::nullopt;
    const auto index = *number - first_read_number(reading.meter) - 1;
    if (index >= -1 && index < static_cast<double>(read_count))
        return index < 0 ? std::nullopt : std::optional(static_cast<size_t>(index));
    record_.impossible_messages.push_back(
        {reading.arrived_at,
         fmt::format("a bridge published a reading that its meter never gave: {}", reading.payload)});
    return std::nullopt;
}

void Subscriber::on_live(const Reading& reading) {
    auto& reads = meter_record(reading.meter).live_reads;
    const auto index = find_read(reading, "live_read", reads.size());
    if (!index) return;
    auto& read = reads[*index];
    read.delivered = true;
    if (!reading.is_state)
        meter_record(reading.meter)
            .backlog_arrivals.push_back({reading.arrived_at, read.at, has_true_time(reading, read.at)});
}

std::optional<size_t> Subscriber::trace_energy(const Reading& reading) {
    const auto index = find_read(reading, "energy_read", meter_record(reading.meter).counter_reads.size());
    if (!index) return index;
    counter_read_by_meter_and_time_[{reading.meter, time_of(reading.payload)}] = *index;
    const auto read_at = meter_record(reading.meter).counter_reads[*index].at;
    counter_read_by_meter_and_true_time_[{reading.meter, format_utc(record_.true_time(read_at))}] = *index;
    return index;
}

std::optional<size_t> Subscriber::trace_totals(const Reading& reading) {
    const std::pair key{reading.meter, time_of(reading.payload)};
    if (const auto found = counter_read_by_meter_and_time_.find(key); found != counter_read_by_meter_and_time_.end())
        return found->second;
    // The energy reading may have been delivered before the clock was corrected, and the totals after that.
    auto found = counter_read_by_meter_and_true_time_.upper_bound(key);
    if (found == counter_read_by_meter_and_true_time_.begin()) return std::nullopt;
    --found;
    if (found->first.first != reading.meter) return std::nullopt;
    const auto read_at = meter_record(reading.meter).counter_reads[found->second].at;
    const bool was_corrected = record_.clock_wrong.any_in(read_at, read_at + 2s) && has_true_time(reading, read_at);
    return was_corrected && !reading.is_state ? std::optional(found->second) : std::nullopt;
}

/// A poll ends within two seconds of its read. Times in this format sort as their texts do.
bool Subscriber::has_true_time(const Reading& reading, Instant read_at) const {
    const auto time = time_of(reading.payload);
    return time >= format_utc(record_.true_time(read_at) - 1s) && time <= format_utc(record_.true_time(read_at) + 3s);
}

void Subscriber::on_energy(const Reading& reading) {
    const auto index = trace_energy(reading);
    if (!index) return;
    auto& reads = meter_record(reading.meter).counter_reads;
    reads[*index].delivered = true;
    if (const auto raw = number_at(reading.payload, "active_energy_import")) reads[*index].raw = raw;
    if (const auto totals = early_totals_.extract({reading.meter, time_of(reading.payload)}))
        on_totals({reading.arrived_at, reading.meter, false, totals.mapped()});
}

void Subscriber::on_totals(const Reading& reading) {
    auto& meter = meter_record(reading.meter);
    const auto index = trace_totals(reading);
    if (index) meter.counter_reads[*index].totals_delivered = true;
    if (!index) early_totals_[{reading.meter, time_of(reading.payload)}] = reading.payload;

    const auto continuous = number_at(reading.payload, "active_energy_import_continuous");
    if (!continuous && reading.is_state) meter.null_totals.mark(reading.arrived_at);
    if (!continuous) return;
    if (reading.is_state) meter.state_values.push_back({reading.arrived_at, *continuous, index});
    if (!index) return;
    meter.counter_reads[*index].continuous = continuous;
    meter.counter_reads[*index].today = number_at(reading.payload, "active_energy_import_today");
}

void Subscriber::on_result(Instant now, const std::string& payload) {
    const auto json = payload::Json::parse(payload);
    if (!json["id"].is_number_unsigned() || json["id"].get<size_t>() >= record_.commands.size())
        return record_.impossible_messages.push_back({now, "a result belongs to no command: " + payload});
    const auto error = json.value("error", "");
    // The table of errors in docs/topics.md.
    const bool says_nothing_written = error == "unknown_point" || error == "not_allowed" || error == "bad_value" ||
                                      error == "busy" || payload.find("nothing was written") != std::string::npos;
    record_.commands[json["id"].get<size_t>()].results.push_back({now, payload, error, says_nothing_written});
}

void Subscriber::on_health(Instant now, std::string_view payload) {
    const auto count = [&](std::string_view key) { return static_cast<int64_t>(number_at(payload, key).value()); };
    record_.health_reports.push_back({now, count("messages"), count("dropped_messages") + count("dropped")});
}

}  // namespace meterbridge::seeded
