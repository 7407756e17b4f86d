#pragma once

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
    std::variant<std::monostate, bool, double, std::string, std::vector<std::string>> value;
};

using Settings = std::vector<Setting>;

/// The result of one check. Its texts are whole sentences for an electrician, who reads them in a terminal or a
/// browser. So they have no formulas, no names of points, options or flags, and nothing about registers.
struct Finding {
    std::string check;  ///< identifies the check for scripts, so it must never change; people see `title`
    Verdict verdict = Verdict::unsure;
    std::string detail;  ///< what was seen, and what that means on site
    std::string advice;  ///< what the user should do; may be empty
    /// The advice as changes to the device's entry. Empty if the cure is not a setting.
    Settings settings;
    std::string title;
    /// Whether the check is about how the meter is wired or set up, so that no other model or option can fix a fault.
    bool about_installation = false;
    /// Whether the check is unsure only because there is too little load.
    bool needs_load = false;
    /// How long a watch would settle a check that is unsure, or 0.
    double needs_seconds = 0;
};

using Findings = std::vector<Finding>;

/// "ok", "unsure" or "fault".
std::string_view verdict_word(Verdict verdict);

/// Whether `finding` is a fault that a wrong model or a wrong option could cause.
bool is_decoding_fault(const Finding& finding);
size_t count_decoding_faults(const Findings& findings);

/// What to write in the configuration file to make these changes, as a sentence. Empty if there are none.
std::string describe_settings(const Settings& settings);

}  // namespace meterbridge::commissioning
