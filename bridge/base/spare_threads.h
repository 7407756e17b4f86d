#pragma once

namespace meterbridge {

/// Throws std::system_error unless the process may start `count` more threads now. Call it before a library starts
/// threads without checking that they run: Paho then waits for them for ever, even after the limit has been raised.
void require_spare_threads(int count);

}  // namespace meterbridge
