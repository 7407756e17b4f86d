#pragma once

// The JSON interfaces of `meterbridge simulate`: the commands of --control, and the lines that --log writes.
// docs/simulator.md describes both.

#include <string>
#include <string_view>

#include "bridge/sim/line.h"

namespace meterbridge::sim {

/// Carries out one command. The answer is one line of JSON, with `ok` and either `value` or `message`.
std::string run_control_command(SimLine& line, std::string_view command);

/// One line of the request log, as JSON. Times are seconds on CLOCK_MONOTONIC.
std::string exchange_json(const SimExchange& exchange);

}  // namespace meterbridge::sim
