#include "bridge/base/memory.h"

#include <malloc.h>

namespace meterbridge {

void limit_memory_arenas() {
#ifdef __GLIBC__
    mallopt(M_ARENA_MAX, 2);
#endif
}

void return_freed_memory() {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

}  // namespace meterbridge
