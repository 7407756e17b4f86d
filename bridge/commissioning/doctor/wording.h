#pragma once

// The phrases and number formats that the doctor's checks share.

#include <string>
#include <string_view>

#include "bridge/base/text.h"
#include "bridge/commissioning/finding.h"
#include "bridge/commissioning/sample.h"

namespace meterbridge::commissioning {

/// Formats a number for a finding, with about four significant digits and no exponent: `230.1 V`, `12346 W`.
std::string format_rough(double number, std::string_view unit = "");
/// Formats one of the meter's own values as it is on site, that is after the device's `multiply`. `unit` is V, A, or
/// that of a power; any other is not multiplied.
std::string format_on_site(const Sample& sample, double number, std::string_view unit);
/// Says how far `found` is from `expected`, such as `10 times too high`. A factor near a power of ten is rounded to
/// that power, because a wrong scale is the usual cause.
std::string describe_factor(double found, double expected);
/// `L1`, `L1 and L2` or `L1, L2 and L3`.
std::string listed(Strings items);
/// Adds a capital letter and a full stop.
std::string as_sentence(const std::string& words);
/// A point as the page labels it, in quotes: `"Power factor L2"`.
std::string quoted_title(const std::string& point);

/// The finding of a check that needs more load.
Finding too_little_load(std::string check = "");
/// The advice for readings that no wiring can explain. `correction` is what the mapping needs if the model is right.
std::string misread_advice(std::string_view correction = "the scale of this reading corrected");

/// Gives a title to each finding that has none, and puts the faults first and the passed checks last.
void prepare_for_reader(Findings& findings);
/// What the findings come to, in a sentence or two.
std::string overall_verdict(const Findings& findings);

}  // namespace meterbridge::commissioning
