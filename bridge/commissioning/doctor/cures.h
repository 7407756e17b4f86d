#pragma once

// Cures that change a device's model or options: how to explain them, and how to keep the configuration valid.

#include <string>

#include "bridge/commissioning/finding.h"
#include "bridge/config/resolved_config.h"

namespace meterbridge::commissioning {

/// The device that `settings` describe, or null if the configuration would reject them.
config::BusDevicePtr try_settings(const config::DeviceSettings& settings, model::Catalog& catalog);

/// The changes that give `device` the model and options of `target`. They also remove what would then be an error: the
/// old model's options, and any rate, title, `only`, `except`, `reverse` or `clock_sync` that `target` cannot have.
Settings settings_to_become(const config::BusDevice& device, const model::RegisterMap& target, model::Catalog& catalog);

/// Adds a warning to each cure whose `reverse` would leave the meter without its main energy counter.
void warn_of_lost_counter(Findings& findings, const config::BusDevice& device, model::Catalog& catalog);

/// The words that follow "a meter that" for the option's value in `register_map`, such as "counts energy in kWh".
std::string meaning_of(const model::Option& option, const model::RegisterMap& register_map);
/// The same for all options in which `register_map` differs from `from`, or from the defaults if `from` is null.
std::string meaning_of_changes(const model::RegisterMap& register_map, const model::RegisterMap* from);

}  // namespace meterbridge::commissioning
