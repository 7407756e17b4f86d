// Checks that each transformer ratio is applied exactly once: by the meter, by its mapping, or by the device's
// `multiply`. physics.h explains the terms.

#include <fmt/core.h>

#include <algorithm>

#include "bridge/commissioning/doctor/physics.h"
#include "bridge/commissioning/doctor/wording.h"

namespace meterbridge::commissioning {
namespace {

/// The most that a meter's own terminals can plausibly see, after any transformer.
constexpr double max_input_volts = 800;
constexpr double max_transformer_amperes = 12;

bool suits_inputs(double volts) { return volts >= min_input_volts && volts <= max_input_volts; }

/// The change that makes `factor` the device's `multiply` for `key`, which is "current" or "voltage".
Settings multiply_settings(const Sample& sample, const std::string& key, double factor) {
    if (factor < 0.001 || factor > 1e6) return {};  // the configuration takes no other
    if (factor != 1) return {{{"multiply", key}, parse_number(fmt::format("{:.6g}", factor)).value_or(factor)}};
    const double other = key == "current" ? sample.multiply.voltage : sample.multiply.current;
    return {{other == 1 ? Strings{"multiply"} : Strings{"multiply", key}}};
}

/// Gives advice to a fault in the ratio of the "current" or "voltage" transformers. `factor` is the `multiply` that
/// puts it right, or 0 if none does.
void advise_on_ratio(const Sample& sample, const std::string& key, double ratio, double factor, Finding& finding) {
    finding.settings = multiply_settings(sample, key, factor);
    finding.advice = fmt::format(
        "Compare the ratio of {} that is set on the meter with the rating plate of the {} transformers; with no "
        "transformers it must be 1. If it is wrong, correct it on the meter. If it is right, ",
        format_rough(ratio), key);
    if (finding.settings.empty()) {
        finding.advice +=
            "the bridge is misreading the meter, so check that the chosen model is the one on the nameplate.";
    } else if (factor == 1) {
        finding.advice += "stop the bridge from multiplying too.";
    } else {
        finding.advice += fmt::format("let the bridge {} the readings by it.", factor > 1 ? "multiply" : "divide");
    }
}

/// Such as `230 V on L1, 231 V on L2 and 229 V on L3`.
std::string describe_voltages(const Sample& sample) {
    Strings parts;
    const auto add = [&](const std::string& point, std::string_view where) {
        if (const auto volts = sample.find(point))
            parts.push_back(fmt::format("{} {}", format_on_site(sample, volts->value, "V"), where));
    };
    if (sample.highest_of("voltage", {"_l1", "_l2", "_l3"}) > 0 || !sample.find("voltage_l12")) {
        for (const int phase : {1, 2, 3}) add(fmt::format("voltage_l{}", phase), fmt::format("on L{}", phase));
    } else {
        add("voltage_l12", "between L1 and L2");
        add("voltage_l23", "between L2 and L3");
        add("voltage_l31", "between L3 and L1");
    }
    return listed(parts);
}

/// The result for a voltage of the right size. It is not "ok" if one of the phases has much less.
Finding judge_all_phases(const Sample& sample, const std::string& seen) {
    const bool has_neutral = sample.highest_of("voltage", {"_l1", "_l2", "_l3"}) > 0;
    const auto suffixes = has_neutral ? Strings{"_l1", "_l2", "_l3"} : Strings{"_l12", "_l23", "_l31"};
    const double highest = sample.highest_of("voltage", suffixes);
    const auto is_dead = [&](const std::string& suffix) {
        return sample.value_or("voltage" + suffix, highest) < highest / 2;
    };
    if (std::ranges::none_of(suffixes, is_dead)) return {"voltage", Verdict::ok, seen};
    return {.check = "voltage",
            .detail = seen + " A phase seems to be missing.",
            .advice =
                "That is fine if the meter is meant to use fewer than three phases. Otherwise, check the fuse and the "
                "voltage lead of that phase.",
            .about_installation = true};
}

/// Divides the voltage by the PT ratio, if the meter has one, and checks that the result suits a meter's inputs. For
/// example, 5770 V with a ratio of 100 means 57.7 V at the inputs. 577000 V would mean that the ratio was applied
/// twice, and 57.7 V that it was left out.
Finding judge_voltage(const Sample& sample) {
    const double volts = sample.phase_volts();
    const double ratio = sample.value_or("pt_ratio", 1);
    const auto seen = fmt::format("The meter reads {}.", describe_voltages(sample));
    if (volts < 5 && (volts == 0 || ratio <= 1)) {
        return {
            "voltage", Verdict::unsure, seen + " Its voltage inputs seem to be dead.",
            "Check that the circuit is switched on, and the fuses and leads of the voltage inputs. Then check again."};
    }
    if (ratio <= 0 || ratio == 1) {
        // A meter that does not report its ratio may be behind any PT, so a high voltage proves nothing.
        const double max = sample.find("pt_ratio") ? max_input_volts : 1e6;
        const auto fits = [&](double input) { return input >= min_input_volts && input <= max; };
        if (fits(volts) || suits_inputs(volts * sample.multiply.voltage)) {
            const bool is_high = volts * sample.multiply.voltage > max_input_volts;
            return judge_all_phases(
                sample,
                is_high ? seen + " That can be right only on a high-voltage supply, with voltage transformers." : seen);
        }
        return {"voltage", Verdict::fault,
                fmt::format("{} That is too {} for a supply.", seen, volts < min_input_volts ? "low" : "high"),
                "Measure the voltage at the meter's terminals. If it is the same there, check the fuses, the leads and "
                "the neutral. If not, the bridge is misreading the meter, so check that the chosen model is the one on "
                "the nameplate."};
    }
    const double input = volts * sample.multiply.voltage / ratio;
    const auto detail =
        fmt::format("{} With its voltage transformer ratio of {}, that {} {} at its terminals", seen,
                    format_rough(ratio), suits_inputs(input) ? "is" : "would be", format_rough(input, "V"));
    if (suits_inputs(input)) return judge_all_phases(sample, detail + ".");
    Finding finding{"voltage", Verdict::fault,
                    detail + (input > max_input_volts ? ", so the ratio seems to be applied twice."
                                                      : ", so the ratio seems to be left out.")};
    double cure = 0;
    for (const double factor : {1 / ratio, ratio, 1.0}) {
        if (suits_inputs(volts * factor / ratio)) cure = factor;
    }
    advise_on_ratio(sample, "voltage", ratio, cure, finding);
    return finding;
}

/// A CT delivers about 5 A at most, so a current well above that must include the ratio. A current that is still well
/// above it after dividing by the ratio must include the ratio twice. A small current proves nothing.
Finding judge_current(const Sample& sample, double ratio) {
    const double own = sample.highest_of("current", {"_l1", "_l2", "_l3"});
    const double factor = sample.multiply.current;
    const double input = own * factor / ratio;
    const auto seen =
        fmt::format("The highest current is {}, and the meter is set to a current transformer ratio of {}.",
                    format_rough(own * factor, "A"), format_rough(ratio));
    const bool includes_ratio = own > max_transformer_amperes;
    if (includes_ratio && (input > max_transformer_amperes || factor > 1)) {
        Finding finding{
            "current", Verdict::fault,
            seen + (factor > 1 ? fmt::format(" The meter has already multiplied by that, and the bridge "
                                             "multiplies by {} again, so a ratio is applied twice.",
                                             format_rough(factor))
                               : fmt::format(" That would be {} at its terminals, where a transformer gives "
                                             "5 A at most, so the ratio seems to be applied twice.",
                                             format_rough(input, "A")))};
        const double cure = own / ratio > max_transformer_amperes ? 1 / ratio : 1;
        advise_on_ratio(sample, "current", ratio, own * cure / ratio > max_transformer_amperes ? 0 : cure, finding);
        return finding;
    }
    if (includes_ratio)
        return {"current", Verdict::ok, fmt::format("{} That is {} at its terminals.", seen, format_rough(input, "A"))};
    return {.check = "current",
            .detail = seen + (factor == 1 ? " At so small a current, a ratio that is left out would not show."
                                          : fmt::format(" The bridge multiplies by {}, which is right only if the "
                                                        "meter's own readings leave the ratio out.",
                                                        format_rough(factor))),
            .advice = "Compare the current with a clamp meter on the main conductor.",
            .needs_load = factor == 1};
}

}  // namespace

void check_ratios(const Sample& sample, Findings& findings) {
    if (sample.find("voltage_l1") || sample.find("voltage_l12")) findings.push_back(judge_voltage(sample));
    if (const double ratio = sample.value_or("ct_ratio", 1); ratio > 1)
        findings.push_back(judge_current(sample, ratio));
}

}  // namespace meterbridge::commissioning
