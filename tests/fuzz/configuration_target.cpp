#include <algorithm>

#include "bridge/config/resolved_config.h"
#include "tests/fuzz/targets.h"

namespace meterbridge {
namespace {

/// Leaves out the keys that name files: a made-up path could be any file of this machine.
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
    // Not make_site, which would spend each run compiling the same mappings.
    static model::Catalog catalog;
    for (const auto& bus :
         root ? config::read_settings(std::move(*root), {}, problems).buses : std::vector<config::BusEntry>()) {
        for (const auto& entry : bus.devices) {
            const auto device = config::make_device(entry, bus.settings, catalog, problems);
            fuzz_require(device || !problems.errors().empty(), "a device is accepted, or refused with a reason");
        }
    }
    fuzz_require(std::ranges::all_of(problems.errors(), is_utf8), "errors are text");
}

}  // namespace meterbridge
