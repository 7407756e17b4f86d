#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace meterbridge::commissioning {

/// The order matters: when the results of several phases are merged, the later verdict wins.
enum class Verdict {
    unsure,  ///< the check cannot tell, for example because there is too little load
    ok,
    fault,
};

/// One change to a device's entry in the configuration.
struct Setting {
    /// The keys that lead to it from the entry, such as "options" and "word_order".
    std::vector<std::string> path;
    /// `std::monostate` removes the key.
    std::variant<std::monostate, bool, int64_t, std::string, std::vector<std::string>> value;

    bool operator==(const Setting&) const = default;
};

using Settings = std::vector<Setting>;

/// The result of one check. `meterbridge doctor` prints a line for each finding.
struct Finding {
    std::string check;  ///< the check's name, such as "frequency"
    Verdict verdict = Verdict::unsure;
    std::string detail;  ///< what was seen
    std::string advice;  ///< what the user should do; may be empty
    /// Whether the check is about how the meter is wired or set up, so that no other model or option can fix a fault.
    bool about_installation = false;
    /// The advice as changes to the device's entry. Empty if the cure is not a setting.
    Settings settings;
    std::string title;  ///< what the user sees in place of `check`
};

using Findings = std::vector<Finding>;

/// Whether `finding` is a fault that a wrong model or a wrong option could cause.
bool is_decoding_fault(const Finding& finding);
size_t count_decoding_faults(const Findings& findings);

/// Formats a number for a finding, with about four significant digits: `230.1 V`, `12346 W`.
std::string format_rough(double number, std::string_view unit = "");
/// Says how far `found` is from `expected`, such as `10 times too high`. A factor near a power of ten is rounded to
/// that power, because a wrong scale is the usual cause.
std::string describe_factor(double found, double expected);

}  // namespace meterbridge::commissioning
