#include "bridge/setup/job_work.h"

#include "bridge/commissioning/doctor/doctor.h"
#include "bridge/commissioning/finding_json.h"
#include "bridge/commissioning/raw.h"
#include "bridge/commissioning/scan/scan.h"
#include "bridge/commissioning/scan/scan_json.h"
#include "bridge/commissioning/scan/scan_report.h"
#include "bridge/mqtt/broker_test.h"

namespace meterbridge::setup {
namespace {

using payload::Json;
using Show = std::function<void(Json)>;

constexpr Duration examine_interval = 1s;
/// The longest that the doctor waits for the energy counter to move, and the same while that pauses polling.
constexpr Duration examine_watch_time = 15min;
constexpr Duration pausing_watch_time = 90s;
constexpr size_t samples_for_findings = 3;

Json text_or_null(const model::Value& value) { return model::is_known(value) ? Json(model::to_text(value)) : Json(); }

/// The groups that show whether a meter is fitted right: those with its voltage, power, counters or relays.
std::vector<size_t> groups_to_show(const config::BusDevice& device) {
    std::vector<size_t> shown;
    const auto& register_map = *device.register_map;
    for (size_t group = 0; group < register_map.groups.size(); ++group) {
        const auto is_telling = [&](size_t index) {
            const auto& point = register_map.points[index];
            return point.name == "voltage_l1" || point.role == model::Role::active_power ||
                   point.counter != model::Counter::no ||
                   (point.write && point.write->access == model::Access::control);
        };
        if (device.is_updated_regularly(group) && std::ranges::any_of(register_map.groups[group].points, is_telling))
            shown.push_back(group);
    }
    // A device of another kind, such as a temperature sensor, shows its first group.
    for (size_t group = 0; shown.empty() && group < register_map.groups.size(); ++group) {
        if (!register_map.groups[group].points.empty()) shown.push_back(group);
    }
    return shown;
}

Expected<Json> read_for_page(commissioning::DeviceReader& reader, const config::BusDevicePtr& device,
                             const config::WireCost& cost) {
    auto readings = Json::array();
    for (const auto index : groups_to_show(*device)) {
        const auto result = reader.read_group(device, index, cost);
        if (!result) return tl::unexpected(result.error());
        const auto& group = device->register_map->groups[index];
        for (size_t place = 0; place < group.points.size(); ++place) {
            const auto& point = device->point(group.points[place]);
            if (point.kind == model::Kind::spectrum) continue;
            readings.push_back({{"group", group.name},
                                {"name", point.name},
                                {"title", point.title},
                                {"value", text_or_null(result->reading.values[place])},
                                {"unit", point.unit}});
        }
    }
    return readings;
}

std::optional<Error> examine(const JobLine& line, const config::Bus& bus, const config::BusDevicePtr& device,
                             model::Catalog& catalog, const Flag& stop, const Show& show) {
    const auto client = line.make_client(line.port_settings, bus.silence(), &stop, {}, {});
    if (auto error = client->open()) return error;
    const Clock clock;
    auto reader = commissioning::make_reader(*client, line.port_settings, *device, clock);
    const auto cost = config::wire_cost(bus, *device);
    if (auto error = reader.ping(*device, cost)) return error;
    commissioning::RegisterCache cache(reader, cost);
    commissioning::Doctor doctor(device, cache, catalog, clock);
    const auto watch_until = clock.now() + (line.pauses_polling ? pausing_watch_time : examine_watch_time);
    Json result{{"readings", {}}, {"findings", {}}, {"watching", true}, {"pauses_polling", line.pauses_polling}};
    for (bool watching = true;;) {
        const auto next_at = clock.now() + examine_interval;
        auto readings = read_for_page(reader, device, cost);
        if (!readings) return readings.error();
        if (auto error = reader.check_for_second_master(line.port_settings.port.protocol)) return error;
        result["readings"] = std::move(*readings);
        show(result);  // only here, so that the age of the result is that of the readings
        if (!watching && line.pauses_polling) break;
        if (watching && !doctor.observe()) return cache.failure();
        if (watching && doctor.sample_count() >= samples_for_findings) {
            watching = !doctor.has_seen_enough() && clock.now() < watch_until;
            const auto findings = doctor.conclude();
            if (cache.failure()) return cache.failure();
            result["findings"] = commissioning::findings_json(findings);
            result["watching"] = watching;
        }
        if (stop.wait_until(next_at)) break;
    }
    return std::nullopt;
}

}  // namespace

Job::Work broker_work(config::MqttSettings settings) {
    return [mqtt = std::move(settings)](const Flag& stop, const Show& show) -> std::optional<Error> {
        const auto broker = mqtt::test_broker(mqtt, stop);
        if (!broker) return broker.error();
        show({{"url", broker->url}, {"version", broker->mqtt5 ? "5" : "3.1.1"}, {"warnings", broker->warnings}});
        return std::nullopt;
    };
}

Job::Work scan_work(commissioning::ScanRequest request, modbus::ClientFactory make_client) {
    return [scan = std::move(request), clients = std::move(make_client)](const Flag& stop, const Show& show) {
        const auto port = commissioning::port_to_configure(scan.port_settings.port);
        const auto show_progress = [&](const commissioning::ScanProgress& progress) {
            Json result{{"activity", progress.activity},
                        {"fraction_done", progress.fraction_done},
                        {"seconds_left", std::chrono::ceil<std::chrono::seconds>(progress.left).count()},
                        {"pauses_polling", scan.pauses_polling()}};
            result.update(commissioning::scan_json(progress, port));
            show(std::move(result));
        };
        model::Catalog catalog(scan.mapping_folders);
        const auto result = commissioning::scan_bus(scan, catalog, clients, stop, {}, show_progress);
        show_progress(commissioning::final_progress(result));
        return result.failure;
    };
}

Job::Work examine_work(JobLine line, config::Bus bus, config::BusDevicePtr device,
                       std::vector<std::filesystem::path> mapping_folders) {
    return [job_line = std::move(line), its_bus = std::move(bus), meter = std::move(device),
            folders = std::move(mapping_folders)](const Flag& stop, const Show& show) -> std::optional<Error> {
        model::Catalog catalog(folders);
        auto failure = examine(job_line, its_bus, meter, catalog, stop, show);
        // Stopping also makes the read in progress fail.
        if (!failure || stop.raised()) return std::nullopt;
        show(nullptr);  // the last readings are no longer current
        return failure;
    };
}

Job::Work registers_work(JobLine line, uint8_t address, modbus::RegisterRange range) {
    return [job_line = std::move(line), address, range](const Flag& stop, const Show& show) -> std::optional<Error> {
        const auto& port_settings = job_line.port_settings;
        const auto client = job_line.make_client(port_settings, port_settings.silence(), &stop, {}, {});
        if (auto error = client->open()) return error;
        const Clock clock;
        config::BusDevice unknown_model{{}, "", {}, {}};
        unknown_model.settings.address = address;
        auto reader = commissioning::make_reader(*client, port_settings, unknown_model, clock);
        const auto words = commissioning::read_raw(reader, range);
        if (!words) return words.error();
        if (auto error = reader.check_for_second_master(port_settings.port.protocol)) return error;
        auto rows = Json::array();
        for (int at = range.address; at < range.end(); ++at) {
            Json values;  // stays null for a register that the meter refuses
            if (words->contains(at)) {
                for (const auto& value : commissioning::raw_decodings(*words, range.table, at))
                    values.push_back(text_or_null(value));
            }
            rows.push_back({{"address", at}, {"values", values}});
        }
        show({{"columns", commissioning::raw_decoding_names(range.table)},
              {"rows", rows},
              {"pauses_polling", job_line.pauses_polling}});
        return std::nullopt;
    };
}

}  // namespace meterbridge::setup
