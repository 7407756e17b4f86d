#pragma once

#include <map>
#include <string>

#include "bridge/core/events.h"

namespace meterbridge::cli {

/// Shows the demo's main readings on standard output. On a terminal, it redraws a table in place. Otherwise it prints a
/// device's row whenever a reading of the group `live` changes that row.
class DemoView {
public:
    DemoView(config::ConfigPtr config, bool terminal) : config_(std::move(config)), terminal_(terminal) {}
    DemoView(const DemoView&) = delete;
    ~DemoView();

    void show(const Reading& reading);

private:
    std::string row(const config::Device& device);
    std::string table();

    config::ConfigPtr config_;
    bool terminal_;
    std::map<std::string, std::map<std::string, model::Value>> values_;  ///< by device and point
};

/// Returns the names of the device's on/off points, such as relays, that the configuration allows commands to write.
Strings switches_of(const config::Device& device);

}  // namespace meterbridge::cli
