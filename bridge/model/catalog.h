#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "bridge/model/model_file.h"

namespace meterbridge::model {

/// The models that can be named: those compiled in, and those in the user's folders. Each is parsed when first used.
class Catalog {
public:
    /// A later folder overrides an earlier one, and any folder the built-in models.
    explicit Catalog(const std::vector<std::filesystem::path>& folders = {});

    Strings names() const;

    /// Null if the mapping is faulty, or if there is no such model, which is reported at `where`.
    ModelFile* find(const std::string& name, yaml::Problems& problems, const yaml::Position& where = {});

    /// Like `Model::profile`, for the model of that name.
    RegisterMapPtr register_map(const std::string& name, const OptionChoices& choices, yaml::Problems& problems,
                                const yaml::Position& where = {});

    /// Reports what is wrong with the user's own mappings, used or not, under each of their options.
    void check_folders(yaml::Problems& problems);

private:
    struct Entry {
        std::string_view built_in;
        std::filesystem::path file;
        std::optional<ModelFile> model;
        yaml::Problems faults;
    };
    std::map<std::string, Entry> entries_;
};

}  // namespace meterbridge::model
