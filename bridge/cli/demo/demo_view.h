#pragma once

#include <map>
#include <string>

#include "bridge/core/events.h"

namespace meterbridge::cli {

/// Shows a site's main readings on standard output: a table that is redrawn on a terminal, else a line a reading.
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

/// The points that switch something, and that the configuration lets a command write.
Strings switches_of(const config::BusDevice& device);

}  // namespace meterbridge::cli
