#pragma once

// Keeps glibc's allocator from holding on to memory that the bridge does not use. With another C library these
// functions do nothing.

namespace meterbridge {

/// glibc gives each thread a heap of its own, and what one thread frees is of no use to the others. This makes the
/// threads share. Call it before any other thread starts.
void limit_memory_arenas();

/// Parsing a configuration and its mappings takes far more memory than running them. glibc would keep what has been
/// freed for as long as the service runs.
void return_freed_memory();

}  // namespace meterbridge
