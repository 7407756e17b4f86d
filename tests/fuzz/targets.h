#pragma once

#include <cstdio>
#include <cstdlib>
#include <string_view>

namespace meterbridge {

/// Ends the run, so that libFuzzer keeps the input.
inline void fuzz_require(bool holds, const char* promise) {
    if (holds) return;
    static_cast<void>(std::fprintf(stderr, "broken promise: %s\n", promise));
    std::abort();
}

// Each is NAME_target.cpp, is listed in main.cpp, and has its seeds in `run`.
void fuzz_configuration(std::string_view input);
void fuzz_mapping(std::string_view input);
void fuzz_payload(std::string_view input);
void fuzz_reply(std::string_view input);

}  // namespace meterbridge
