#pragma once

#include <string_view>

#include "bridge/mqtt/client.h"
#include "tests/simulation/record.h"

namespace meterbridge::seeded {

/// The number after which the reads of a meter are numbered. The lookalike's meter comes after those of the site.
constexpr uint32_t first_read_number(size_t meter) { return static_cast<uint32_t>(meter + 1) * 10'000'000; }

/// An MQTT client that misses nothing. It enters each message in the record, beside the read or command it belongs to.
class Subscriber {
public:
    explicit Subscriber(Record& record) : record_(record) {}

    /// A message has reached the broker.
    void on_message(Instant now, const mqtt::OutgoingMessage& message);
    /// The broker has refused a message. An energy reading still shows which read its totals belong to.
    void on_refused(Instant now, const mqtt::OutgoingMessage& message);
    /// A message has reached the bridge. A replay is a retained message that the broker sends for a new subscription.
    void on_message_to_bridge(Instant now, const mqtt::IncomingMessage& message, bool is_replay);

private:
    /// A message on `DEVICE/state/GROUP` or `DEVICE/backlog/GROUP`.
    struct Reading {
        Instant arrived_at;
        size_t meter = 0;
        bool is_state = false;
        std::string_view payload;
    };

    Reading parse_reading(Instant now, const Strings& levels, std::string_view payload) const;
    MeterRecord& meter_record(size_t meter);
    std::optional<size_t> find_read(const Reading& reading, std::string_view key, size_t read_count);
    void on_live(const Reading& reading);
    std::optional<size_t> trace_energy(const Reading& reading);
    std::optional<size_t> trace_totals(const Reading& reading);
    bool has_true_time(const Reading& reading, Instant read_at) const;
    void on_energy(const Reading& reading);
    void on_totals(const Reading& reading);
    void on_result(Instant now, const std::string& payload);
    void on_health(Instant now, std::string_view payload);

    Record& record_;
    /// The totals have no read number, but have the same time as the energy reading that they belong to.
    std::map<std::pair<size_t, std::string>, size_t> counter_read_by_meter_and_time_;
    std::map<std::pair<size_t, std::string>, size_t> counter_read_by_meter_and_true_time_;
    /// Totals can overtake their energy reading if the broker refuses that.
    std::map<std::pair<size_t, std::string>, std::string> early_totals_;
};

}  // namespace meterbridge::seeded
