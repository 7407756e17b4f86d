#include "bridge/payload/counters_copy.h"

#include <algorithm>

#include "bridge/payload/json.h"

namespace meterbridge::payload {
namespace {

Json baseline_json(const Baseline& baseline) {
    Json json{{"reading", baseline.reading},
              {"offset", baseline.offset},
              {"continuous", baseline.continuous},
              {"time", to_unix_ms(baseline.time.wall)},
              {"clock", baseline.time.details()},
              {"meter", baseline.source.meter},
              {"may_have_jumped", baseline.may_have_jumped}};
    if (baseline.source.first_register) json["register"] = *baseline.source.first_register;
    if (baseline.source.scale) json["scale"] = *baseline.source.scale;
    if (baseline.source.units_per_kwh) json["units_per_kwh"] = *baseline.source.units_per_kwh;
    if (baseline.fell_from) json["fell_from"] = *baseline.fell_from;
    if (const auto& midnight = baseline.midnight) {
        json["midnight"] = {{"time", to_unix_ms(midnight->time)},
                            {"continuous", midnight->continuous},
                            {"synchronised", midnight->synchronised}};
    }
    return json;
}

WallTime time_in(const Json& object) {
    return from_unix_ms(static_cast<int64_t>(std::clamp(object.at("time").get<double>(), 0.0, 8e12)));
}

/// Throws if a key is missing or has the wrong type.
Baseline parse_baseline(const Json& json) {
    Baseline baseline{.reading = json.at("reading").get<double>(),
                      .time = Timestamp::parse(time_in(json), json.at("clock").get<std::string>()),
                      .source = {json.at("meter").get<std::string>()},
                      .may_have_jumped = json.at("may_have_jumped").get<bool>(),
                      .offset = json.at("offset").get<double>(),
                      .continuous = json.at("continuous").get<double>()};
    if (json.contains("register") && json["register"].is_number_integer())
        baseline.source.first_register = json["register"].get<int64_t>();
    if (json.contains("scale")) baseline.source.scale = json["scale"].get<double>();
    if (json.contains("units_per_kwh")) baseline.source.units_per_kwh = json["units_per_kwh"].get<double>();
    if (json.contains("fell_from")) baseline.fell_from = json["fell_from"].get<double>();
    if (json.contains("midnight")) {
        const auto& midnight = json["midnight"];
        baseline.midnight = {time_in(midnight), midnight.at("continuous").get<double>(),
                             midnight.at("synchronised").get<bool>()};
    }
    return baseline;
}

}  // namespace

std::string counters_copy_payload(const StoredCounters& counters) {
    Json json{{"counters", Json::object()}, {"peak_power", counters.peak_power}, {"meter", counters.meter_hashes}};
    for (const auto& [point, baseline] : counters.baselines) json["counters"][point] = baseline_json(baseline);
    return dump(json);
}

std::optional<StoredCounters> parse_counters_copy(const std::string& text) try {
    const auto json = parse_shallow(text, 4);
    StoredCounters counters{.offsets_known = true, .peak_power = json.at("peak_power").get<double>()};
    for (const auto& hash : json.at("meter").items()) {
        if (hash.value().is_number_unsigned()) counters.meter_hashes[hash.key()] = hash.value().get<uint64_t>();
    }
    for (const auto& point : json.at("counters").items())
        counters.baselines[point.key()] = parse_baseline(point.value());
    return counters.baselines.empty() ? std::nullopt : std::optional(counters);
} catch (const Json::exception&) {
    return std::nullopt;
}

std::map<std::string, double> parse_state_numbers(const std::string& text) {
    const auto json = parse_shallow(text, 4);
    std::map<std::string, double> numbers;
    if (!json.is_object()) return numbers;
    for (const auto& point : json.items()) {
        if (point.value().is_number()) numbers[point.key()] = point.value().get<double>();
    }
    return numbers;
}

}  // namespace meterbridge::payload
