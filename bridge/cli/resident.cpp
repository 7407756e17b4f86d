#include "bridge/cli/resident.h"

#include <link.h>
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <bit>
#include <span>

namespace meterbridge::cli {

void release_start_up_pages() {
    dl_iterate_phdr(
        [](dl_phdr_info* library, size_t, void*) {
            const auto page = static_cast<uintptr_t>(getpagesize());
            for (const auto& segment : std::span(library->dlpi_phdr, library->dlpi_phnum)) {
                // Only whole pages that are never written: any other may differ from its file.
                const uintptr_t start = (library->dlpi_addr + segment.p_vaddr + page - 1) / page * page;
                const uintptr_t end = (library->dlpi_addr + segment.p_vaddr + segment.p_filesz) / page * page;
                if (segment.p_type != PT_LOAD || (segment.p_flags & PF_W) != 0 || end <= start) continue;
                madvise(std::bit_cast<void*>(start), end - start, MADV_DONTNEED);
            }
            return 0;
        },
        nullptr);
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

}  // namespace meterbridge::cli
