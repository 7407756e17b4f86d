#include "bridge/commissioning/finding.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bridge/base/text.h"

namespace meterbridge::commissioning {

bool is_decoding_fault(const Finding& finding) {
    return finding.verdict == Verdict::fault && !finding.about_installation;
}

size_t count_decoding_faults(const Findings& findings) {
    return static_cast<size_t>(std::ranges::count_if(findings, is_decoding_fault));
}

std::string format_rough(double number, std::string_view unit) {
    const bool whole = std::abs(number) >= 1000 && std::abs(number) < 1e12;
    const auto digits = whole ? fmt::format("{:.0f}", number) : fmt::format("{:.4g}", number);
    return unit.empty() ? digits : fmt::format("{} {}", digits, unit);
}

std::string describe_factor(double found, double expected) {
    const bool high = std::abs(found) > std::abs(expected);
    const double factor = std::abs(high ? found / expected : expected / found);
    // Negated so that NaN, from 0 / 0, takes this branch too.
    if (!(factor < 3e6)) return high ? "far too high" : "far too low";
    if (factor < 1.1) return found * expected < 0 ? "the opposite sign" : "a little off";
    const double power_of_ten = std::pow(10.0, std::round(std::log10(factor)));
    // e^0.35 is about 1.4, so factors from about 7 to 14 are reported as 10.
    const bool is_round = power_of_ten > 1 && std::abs(std::log(factor / power_of_ten)) < 0.35;
    return fmt::format("{} times too {}", is_round ? format_number(power_of_ten) : fmt::format("{:.3g}", factor),
                       high ? "high" : "low");
}

}  // namespace meterbridge::commissioning
