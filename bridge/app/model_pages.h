#pragma once

// What `meterbridge models` prints. As Markdown, these are the pages of docs/models.

#include <string>

#include "bridge/mapping/catalog.h"

namespace meterbridge {

/// The table of all sound models.
std::string model_list_page(Catalog& catalog, bool markdown, Problems& problems);

/// One model's page, for every value of the options that `choices` leave open. Empty if either is faulty.
std::string model_page(ModelFile& model, const OptionChoices& choices, bool markdown, Problems& problems);

}  // namespace meterbridge
