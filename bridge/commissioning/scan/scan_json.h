#pragma once

#include <nlohmann/json_fwd.hpp>
#include <vector>

#include "bridge/commissioning/scan/scan.h"

namespace meterbridge::commissioning {

/// The units that a scan has found, for the set-up page: an array of `{address, baud, format, description, certainty,
/// other_models, devices, configured_as?}`. Each of `devices` is an entry as it would go into the configuration.
nlohmann::ordered_json responders_json(const std::vector<Responder>& responders);

}  // namespace meterbridge::commissioning
