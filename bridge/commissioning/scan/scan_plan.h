#pragma once

#include <optional>
#include <vector>

#include "bridge/model/catalog.h"

namespace meterbridge::commissioning {

struct ScanRequest {
    modbus::PortSettings port_settings;
    bool baud_known = false;
    bool format_known = false;
    int first = 1;
    int last = 247;
    Duration timeout{};     ///< at each address; zero for a short wait, with late replies overheard
    bool thorough = false;  ///< also finds meters that ignore a read which they do not have
};

/// Some addresses at one baud and format.
struct Stage {
    modbus::PortSettings port_settings;
    int first = 0;
    int last = 0;
};

/// Every address at every setting that a model lists, in the order that finds a meter soonest.
std::vector<Stage> plan_stages(const ScanRequest& request, const std::vector<model::RegisterMapPtr>& models);

/// The reads that each address is asked. Nearly every meter answers any read, if only with an exception; a thorough
/// scan adds reads until each model has one of its own.
std::vector<modbus::RegisterRange> plan_pings(const std::vector<model::RegisterMapPtr>& models, bool thorough);

}  // namespace meterbridge::commissioning
