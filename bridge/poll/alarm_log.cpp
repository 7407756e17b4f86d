#include "bridge/poll/alarm_log.h"

#include <algorithm>
#include <map>
#include <string>

namespace meterbridge::poll {

std::vector<LogRecord> read_log(const config::BusDevicePtr& device, const modbus::Registers& registers, WallTime now) {
    const auto& register_map = *device->register_map;
    if (!register_map.log) return {};
    const auto& log = *register_map.log;
    const model::Decoder decoder(register_map, registers, device->zone());
    // The hash is computed without the time zone. Otherwise a change of the configured zone would make every record
    // look new.
    const model::Decoder decoder_without_zone(register_map, registers);
    std::multimap<std::string, LogRecord> by_time;
    for (const auto& points : log.records) {
        Event event{device, now, "alarm", true, {}};
        model::Value time;
        for (size_t i = 0; i < points.size() && i < log.fields.size(); ++i) {
            const auto& name = log.fields[i];
            auto value = decoder.value(points[i]);
            if (name == "time") time = value;
            if (name == "cause" && std::holds_alternative<std::string>(value)) event.type = model::to_text(value);
            event.fields.emplace_back(name == "time" ? "meter_time" : name, std::move(value));
        }
        if (!model::is_known(time)) continue;
        std::string identity;
        for (const auto field : log.identity)
            identity += model::to_json(decoder_without_zone.value(points.at(field))) + ",";
        by_time.emplace(model::to_text(time), LogRecord{std::move(event), stable_hash(identity)});
    }
    std::vector<LogRecord> records;
    for (auto& [time, record] : by_time) records.push_back(std::move(record));
    return records;
}

std::optional<LogUpdate> update_log(const config::BusDevicePtr& device, const modbus::Registers& registers,
                                    const std::optional<LogCursor>& cursor, WallTime now) {
    LogUpdate update{device, {}, cursor.value_or(LogCursor())};
    LogCursor present;
    for (auto& record : read_log(device, registers, now)) {
        if (std::ranges::count(present, record.hash) > 0) continue;
        present.push_back(record.hash);
        const bool seen_before = std::erase(update.cursor, record.hash) > 0;
        if (cursor && !seen_before) update.events.push_back(std::move(record.event));
    }
    if (cursor && update.events.empty()) return std::nullopt;
    // `update.cursor` now holds only the records that were not found in this poll. The latest of them are kept, because
    // a record can be missed when the log shifts between two requests, and it would then be reported again.
    constexpr ptrdiff_t max_absent_records = 64;
    update.cursor.erase(update.cursor.begin(),
                        update.cursor.end() - std::min(std::ssize(update.cursor), max_absent_records));
    update.cursor.insert(update.cursor.end(), present.begin(), present.end());
    return update;
}

}  // namespace meterbridge::poll
