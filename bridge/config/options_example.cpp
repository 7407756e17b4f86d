#include "bridge/config/options_example.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/model/catalog.h"
#include "bridge/yaml/mistyped_entry.h"

namespace meterbridge::config {
namespace {

bool option_takes(const model::Option& option, std::string_view text) {
    if (!option.values.empty()) return std::ranges::count(option.values, lower_case(text), lower_case) > 0;
    const auto number = parse_integer(text);
    return number && *number >= option.min && *number <= option.max;
}

}  // namespace

std::string example_of_options(const std::string& model, std::string_view typed) {
    // The user's folders are not known yet while the devices are read.
    model::Catalog built_in;
    yaml::Problems ignored;
    const auto* file = built_in.find(model, ignored);
    if (!file)
        return fmt::format("a map of the options that \"meterbridge models {}\" lists, as {{NAME: VALUE}}", model);
    const auto& options = file->info().options;
    if (options.empty()) return fmt::format("no options, as {} has none", model);
    const auto example = [](const model::Option& option, std::string_view value) {
        return fmt::format("a map, such as {{{}: {}}}", option.name, value);
    };
    // The text may be a value, the name of an option, or both, as in `board=2`.
    const auto entry = yaml::split_mistyped_entry(typed).value_or(yaml::MistypedEntry());
    const auto named = std::ranges::find(options, lower_case(entry.key), &model::Option::name);
    if (named != options.end() && option_takes(*named, entry.value)) return example(*named, entry.value);
    for (const auto& option : options) {
        if (option_takes(option, typed)) return example(option, typed);
    }
    const auto& option = named == options.end() ? options.front() : *named;
    return example(option, option.values.empty() ? std::to_string(option.min) : option.values.front());
}

}  // namespace meterbridge::config
