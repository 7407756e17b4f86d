#pragma once

// What `meterbridge models` prints. As Markdown, these are the pages of docs/models.

#include <string>

#include "bridge/model/catalog.h"

namespace meterbridge::docgen {

/// The table of all sound models.
std::string model_list_page(model::Catalog& catalog, bool markdown, yaml::Problems& problems);

/// One model's page, for every value of the options that `choices` leave open. Empty if either is faulty.
std::string model_page(model::ModelFile& model, const model::OptionChoices& choices, bool markdown,
                       yaml::Problems& problems);

}  // namespace meterbridge::docgen
