#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "bridge/mapping/model.h"

namespace meterbridge {

/// The models that can be named: those compiled in, and those in the user's folders. Each is parsed when first used.
class Catalog {
public:
    /// A later folder overrides an earlier one, and any folder the built-in models.
    explicit Catalog(const std::vector<std::filesystem::path>& folders = {});

    Strings names() const;

    /// Null if the mapping is faulty, or if there is no such model, which is reported at `where`.
    ModelFile* find(const std::string& name, Problems& problems, const Position& where = {});

    /// Like `Model::profile`, for the model of that name.
    RegisterMapPtr register_map(const std::string& name, const OptionChoices& choices, Problems& problems,
                                const Position& where = {});

    /// Reports what is wrong with the user's own mappings, used or not, under each of their options.
    void check_folders(Problems& problems);

private:
    struct Entry {
        std::string_view built_in;
        std::filesystem::path file;
        std::optional<ModelFile> model;
        Problems faults;
    };
    std::map<std::string, Entry> entries_;
};

}  // namespace meterbridge
