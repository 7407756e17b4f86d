#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/model/fit/site_fit.h"
#include "bridge/model/model_file.h"

namespace meterbridge::model {

/// All available meter models: the mappings compiled into the program, and those in the user's folders. Each mapping is
/// parsed when it is first used.
class Catalog {
public:
    /// If several mappings have the same name, a later folder overrides an earlier one, and any folder overrides the
    /// built-in models.
    explicit Catalog(const std::vector<std::filesystem::path>& folders = {});

    Strings names() const;

    /// Returns null and adds to `problems` if the mapping is invalid or the model is unknown. An unknown model is
    /// reported at `where`.
    ModelFile* find(const std::string& name, yaml::Problems& problems, const yaml::Position& where = {});

    /// Calls `find`, and then `ModelFile::register_map`.
    RegisterMapPtr register_map(const std::string& name, const OptionChoices& choices, yaml::Problems& problems,
                                const yaml::Position& where = {});

    /// Calls `fit_to_site`. Devices that are fitted alike share the result.
    RegisterMapPtr fitted(const RegisterMapPtr& register_map, const SiteFit& fit, yaml::Problems& problems);

    /// Reports errors in the user's own mappings, even in those that no device uses. Each mapping is tried with the
    /// option values from `ModelFile::variants`, up to a limit on the work.
    void check_folders(yaml::Problems& problems);

private:
    struct Entry {
        std::string_view built_in;   ///< the text of the compiled-in mapping, if there is one
        std::filesystem::path file;  ///< the user's mapping, which overrides `built_in`
        std::optional<ModelFile> model;
        yaml::Problems errors;  ///< from parsing; kept so that every later `find` can report them too
    };
    struct FittedMap {
        RegisterMapPtr original;
        SiteFit fit;
        RegisterMapPtr fitted;
    };

    std::map<std::string, Entry> entries_;
    std::vector<FittedMap> fitted_maps_;
};

}  // namespace meterbridge::model
