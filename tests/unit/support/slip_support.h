#pragma once

// Helpers for tests that put one mistake into a valid configuration or mapping.

#include "tests/unit/support/config_support.h"

namespace meterbridge::slip_support {

/// A valid configuration in which `old_part` is replaced by `new_part`.
inline std::string site_with(const std::string& old_part, const std::string& new_part) {
    std::string text = R"(mqtt:
  url: mqtt://localhost
  qos: 1
buses:
  - name: panel
    port: /dev/ttyUSB0
    baud: 9600
    devices:
      - name: main
        model: pm40
        address: 1
        title: Main
log: info
)";
    REQUIRE(mapping_support::mentions(text, old_part));
    return text.replace(text.find(old_part), old_part.size(), new_part);
}

/// All errors of a configuration, one on each line.
inline std::string site_errors(const std::string& text) {
    yaml::Problems problems;
    CHECK_FALSE(config_support::config_in(text, problems));
    return joined(problems.errors(), "\n");
}

/// All errors of a mapping, one on each line.
inline std::string mapping_errors(const std::string& text) {
    yaml::Problems problems;
    CHECK_FALSE(mapping_support::compile_mapping(text, problems));
    return joined(problems.errors(), "\n");
}

}  // namespace meterbridge::slip_support
