// Fuzzes the configuration reader. The input is the text of a configuration file.

#include <algorithm>

#include "bridge/config/resolved_config.h"
#include "tests/fuzz/targets.h"

namespace meterbridge {
namespace {

/// Removes the keys that name files, so that a path which the fuzzer invents is never opened.
void drop_paths(yaml::Node& node) {
    std::erase_if(node.items, [](const yaml::Node& item) {
        const auto key = lower_case(item.key);
        return key.ends_with("_file") || key == "mappings";
    });
    for (auto& item : node.items) drop_paths(item);
}

}  // namespace

void fuzz_configuration(std::string_view input) {
    yaml::Problems problems;
    auto root = yaml::parse_document(input, "fuzz.yaml", problems);
    if (root) drop_paths(*root);
    fuzz_require(root || !problems.errors().empty(), "a file is accepted, or refused with a reason");
    // resolve_config is not used, because it makes a new Catalog and so would parse the same model files in every run.
    static model::Catalog catalog;
    config::Settings settings;
    if (root) settings = config::read_settings(*root, {}, problems);
    for (const auto& bus : settings.buses) {
        for (const auto& entry : bus.devices) {
            const auto device = config::make_device(entry, bus.settings, catalog, problems);
            fuzz_require(device || !problems.errors().empty(), "a device is accepted, or refused with a reason");
        }
    }
    fuzz_require(std::ranges::all_of(problems.errors(), is_utf8), "error messages are valid UTF-8");
}

}  // namespace meterbridge
