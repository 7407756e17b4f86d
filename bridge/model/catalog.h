#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "bridge/model/fit/site_fit.h"
#include "bridge/model/model_file.h"
#include "bridge/model/nameplates.h"

namespace meterbridge::model {

/// All available meter models: the mappings compiled into the program, and those in the user's folders. Each mapping is
/// parsed when it is first used.
class Catalog {
public:
    /// If several mappings have the same name, a later folder overrides an earlier one, and any folder overrides the
    /// built-in models. A file that `extends` its own name builds on the mapping that it overrides.
    explicit Catalog(const std::vector<std::filesystem::path>& folders = {});

    Strings names() const;

    /// Returns null and adds to `problems` if the mapping is invalid or the model is unknown. An unknown model is
    /// reported at `where`.
    ModelFile* find(const std::string& name, yaml::Problems& problems, const yaml::Position& where = {});

    /// The valid models that `text` names, such as "ET112" or "eastron": see `match_name`. The best match comes first.
    /// If there is none, a misspelt vendor is corrected.
    std::vector<std::pair<NameMatch, ModelFile*>> search(std::string_view text);

    /// Parses a mapping that is not in the catalog, but that may extend one of its models.
    std::optional<ModelFile> parse(const std::string& name, std::string_view bytes, const std::string& file,
                                   yaml::Problems& problems);

    /// Calls `find`, and then `ModelFile::register_map`.
    RegisterMapPtr register_map(const std::string& name, const OptionChoices& choices, yaml::Problems& problems,
                                const yaml::Position& where = {});

    /// Calls `fit_to_site`. Devices that are fitted alike share the result.
    RegisterMapPtr fitted(const RegisterMapPtr& register_map, const SiteFit& fit, yaml::Problems& problems);

    /// Reports errors in the user's own mappings, even in those that no device uses. Each mapping is tried with the
    /// option values from `ModelFile::variants`, up to a limit on the work. Also warns of each file that replaces a
    /// built-in model without extending it.
    void check_folders(yaml::Problems& problems);

private:
    /// One mapping file.
    struct Source {
        std::string_view built_in;   ///< the text of a compiled-in mapping
        std::filesystem::path file;  ///< the path of a user's mapping; empty for a compiled-in one
        std::optional<ModelFile> model;
        yaml::Problems problems;  ///< from parsing; kept so that every later `find` can report them too
    };
    struct FittedMap {
        RegisterMapPtr original;
        SiteFit fit;
        RegisterMapPtr fitted;
    };

    /// Parses the source at `index` of the model `name`, unless that has been done.
    ModelFile* load(const std::string& name, size_t index, yaml::Problems& problems);
    /// Loads the model `base`, which the source at `index` of the model `name` extends.
    const ModelFile* load_base(const std::string& name, size_t index, const std::string& base,
                               const yaml::Position& where);
    /// What to write instead of `name`, which is no model's name.
    std::string advice_on_unknown(const std::string& name);
    void warn_if_built_in_is_replaced(const std::string& name, yaml::Problems& problems) const;

    /// The files of each model: the built-in one first, and then one for each folder that has it. The last one counts.
    std::map<std::string, std::vector<Source>> sources_;
    /// The name and index of the sources that are being parsed. Each extends the next.
    std::vector<std::pair<std::string, size_t>> loading_;
    std::vector<FittedMap> fitted_maps_;
};

}  // namespace meterbridge::model
