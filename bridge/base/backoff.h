#pragma once

#include <algorithm>

#include "bridge/base/clock.h"

namespace meterbridge {

/// How long to wait before trying again what has failed `failures` times in a row: 1 s, 2 s, 4 s, and so on up to 30 s.
inline Duration backoff(int failures) { return std::min<Duration>((1 << std::clamp(failures - 1, 0, 5)) * 1s, 30s); }

}  // namespace meterbridge
