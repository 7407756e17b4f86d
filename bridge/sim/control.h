#pragma once

// The simulator's JSON: commands in, and exchanges out. docs/simulator.md describes both.

#include <string>
#include <string_view>

#include "bridge/sim/line.h"

namespace meterbridge::sim {

/// Carries out one command. The answer is one line of JSON, with `ok` and either `value` or `message`.
std::string control_line(SimLine& line, std::string_view command);

/// One line of JSON. Times are seconds on CLOCK_MONOTONIC.
std::string exchange_json(const SimExchange& exchange);

}  // namespace meterbridge::sim
