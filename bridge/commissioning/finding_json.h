#pragma once

#include <nlohmann/json_fwd.hpp>

#include "bridge/commissioning/finding.h"

namespace meterbridge::commissioning {

/// The findings as `doctor --json` prints them and the page gets them:
/// `[{check, title, verdict, detail, cure, settings: [{path, value}]}]`. A null `value` removes the key.
nlohmann::ordered_json findings_json(const Findings& findings);

}  // namespace meterbridge::commissioning
