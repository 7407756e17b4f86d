#pragma once

#include "tests/simulation/record.h"

namespace meterbridge::seeded {

/// Builds the site of this seed, and takes it through storms of incidents with calm times between them, for at least
/// `length`. The same arguments always give the same record.
void play_scenario(uint64_t seed, Duration length, Record& record);

}  // namespace meterbridge::seeded
