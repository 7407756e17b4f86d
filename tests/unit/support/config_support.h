#pragma once

// Helpers for tests that read a configuration.

#include "tests/unit/support/mapping_support.h"

namespace meterbridge::config_support {

inline config::ConfigPtr config_in(std::string_view text, yaml::Problems& problems) {
    auto root = yaml::parse_document(text, "site.yaml", problems);
    return root ? config::resolve_config(std::move(*root), {}, problems) : nullptr;
}

inline config::ConfigPtr valid_config(std::string_view text) {
    yaml::Problems problems;
    auto config = config_in(text, problems);
    INFO(joined(problems.errors(), "\n"));
    REQUIRE(config);
    return config;
}

/// Checks that `text` gives exactly one error, which is at `place` ("line:column") and contains `words`.
inline void check_error(const std::string& text, const std::string& place, const std::string& words) {
    yaml::Problems problems;
    CHECK_FALSE(config_in(text, problems));
    const auto errors = joined(problems.errors(), "\n");
    INFO(errors);
    CHECK(problems.errors().size() == 1);
    CHECK(errors.starts_with("site.yaml:" + place));
    CHECK(mapping_support::mentions(errors, words));
}

/// The warnings of a valid configuration, one on each line.
inline std::string warnings_of(std::string_view text) {
    yaml::Problems problems;
    const auto config = config_in(text, problems);
    INFO(joined(problems.errors(), "\n"));
    REQUIRE(config);
    return joined(problems.warnings(), "\n");
}

}  // namespace meterbridge::config_support
