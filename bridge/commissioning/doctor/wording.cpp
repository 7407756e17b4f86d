#include "bridge/commissioning/doctor/wording.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "bridge/model/parse/register_map_reader.h"

namespace meterbridge::commissioning {
namespace {

const std::string& title_of_check(const std::string& check) {
    static const std::map<std::string, std::string> titles{
        {"model", "Type of meter"},
        {"registers", "Readings from the meter"},
        {"possible values", "Size of the readings"},
        {"voltage", "Supply voltage"},
        {"line voltages", "Voltage between phases"},
        {"current", "Current transformer ratio"},
        {"frequency", "Supply frequency"},
        {"S against V x I", "Volts and amperes"},
        {"P against S x PF", "Watts and power factor"},
        {"P and Q against S", "Watts and reactive power"},
        {"phases against the total", "Sum of the phases"},
        {"raw registers against the others", "Readings that the meter gives twice"},
        {"harmonics", "Distortion of the voltage"},
        {"sequence currents", "Unbalance of the currents"},
        {"current transformers", "Direction of the power"},
        {"counter against power", "Energy counter"},
        {"clock", "Time on the meter"},
    };
    return titles.at(check);
}

}  // namespace

std::string format_rough(double number, std::string_view unit) {
    const double size = std::abs(number);
    auto digits = size >= 1000 ? fmt::format("{:.0f}", number) : fmt::format("{:.4g}", number);
    if (size >= 1e12) digits = "over a trillion";
    if (size < 1e-4) digits = size == 0 ? "0" : "almost 0";
    return unit.empty() ? digits : fmt::format("{} {}", digits, unit);
}

std::string format_on_site(const Sample& sample, double number, std::string_view unit) {
    const bool is_power = unit == "W" || unit == "var" || unit == "VA";
    if (is_power || unit == "V") number *= sample.multiply.voltage;
    if (is_power || unit == "A") number *= sample.multiply.current;
    return format_rough(number, unit);
}

std::string describe_factor(double found, double expected) {
    const bool high = std::abs(found) > std::abs(expected);
    const double factor = std::abs(high ? found / expected : expected / found);
    // Negated so that NaN, from 0 / 0, takes this branch too.
    if (!(factor < 3e6)) return high ? "far too high" : "far too low";
    if (factor < 1.1) return found * expected < 0 ? "in the opposite direction" : "a little off";
    const double power_of_ten = std::pow(10.0, std::round(std::log10(factor)));
    // e^0.35 is about 1.4, so factors from about 7 to 14 are reported as 10.
    const bool is_round = power_of_ten > 1 && std::abs(std::log(factor / power_of_ten)) < 0.35;
    const auto digits = factor < 100 ? fmt::format("{:.2g}", factor) : fmt::format("{:.0f}", factor);
    return fmt::format("{} times too {}", is_round ? format_number(power_of_ten) : digits, high ? "high" : "low");
}

std::string listed(Strings items) {
    if (items.size() < 2) return joined(items);
    const auto last = std::move(items.back());
    items.pop_back();
    return fmt::format("{} and {}", joined(items), last);
}

std::string as_sentence(const std::string& words) { return upper_case(words.substr(0, 1)) + words.substr(1) + "."; }

std::string quoted_title(const std::string& point) { return in_quotes(model::default_title(point)); }

Finding too_little_load(std::string check) {
    return {.check = std::move(check),
            .detail = "There is too little load to tell.",
            .advice = "Switch on a load, such as a heater on each phase, and check again.",
            .needs_load = true};
}

std::string misread_advice(std::string_view correction) {
    return fmt::format(
        "Leave the wiring as it is: the bridge is misreading the meter. Check that the chosen model is the one on the "
        "nameplate. If it is, the model's mapping file needs {}.",
        correction);
}

void prepare_for_reader(Findings& findings) {
    for (auto& finding : findings) {
        if (finding.title.empty()) finding.title = title_of_check(finding.check);
    }
    std::ranges::stable_sort(findings, {}, [](const Finding& finding) {
        return std::pair(finding.verdict != Verdict::fault, finding.verdict == Verdict::ok);
    });
}

std::string overall_verdict(const Findings& findings) {
    const auto faults = std::ranges::count(findings, Verdict::fault, &Finding::verdict);
    const auto open = std::ranges::count(findings, Verdict::unsure, &Finding::verdict);
    const auto is_clock_fault = [](const Finding& finding) {
        return finding.verdict == Verdict::fault && finding.check == "clock";
    };
    if (faults == 1 && std::ranges::any_of(findings, is_clock_fault))
        return "The meter's clock is wrong. No fault was found in its readings.";
    if (faults > 0) {
        return fmt::format("{} found. Do not rely on this meter's readings until {} put right.",
                           faults == 1 ? "1 fault" : fmt::format("{} faults", faults),
                           faults == 1 ? "it is" : "they are");
    }
    if (open == 0) return "No fault found. Every check passed.";
    return fmt::format("No fault found, but {} check{} could not tell.{}", open, open == 1 ? "" : "s",
                       std::ranges::any_of(findings, &Finding::needs_load) ? " Check again with more load." : "");
}

}  // namespace meterbridge::commissioning
