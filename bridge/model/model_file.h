#pragma once

#include <map>
#include <optional>
#include <string>

#include "bridge/model/register_map.h"
#include "bridge/yaml/document.h"

namespace meterbridge::model {

using OptionChoices = std::vector<Choice<std::string>>;

/// One mapping file.
class ModelFile {
public:
    /// `file` is the name that errors give.
    static std::optional<ModelFile> parse(const std::string& name, std::string_view bytes, const std::string& file,
                                          yaml::Problems& problems);

    const ModelInfo& info() const { return info_; }

    /// The profile under the user's choices, with defaults for the rest. Null if either is faulty.
    RegisterMapPtr register_map(const OptionChoices& choices, yaml::Problems& problems);

    /// The defaults, then each option in turn at each of its other values (a number, at the ends of its range).
    std::vector<OptionChoices> variants() const;

private:
    yaml::Node root_;
    ModelInfo info_;
    std::map<std::string, std::pair<RegisterMapPtr, yaml::Problems>> register_maps_;
};

/// What the option takes, as in "one of: a, b" or "0 to 5".
std::string describe_values(const Option& option);

}  // namespace meterbridge::model
