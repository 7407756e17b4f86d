#pragma once

// Helpers for tests that need a register map or a device.

#include <fmt/core.h>

#include "bridge/config/resolved_config.h"
#include "bridge/core/command_parser.h"
#include "tests/unit/support/catch.h"

namespace meterbridge::mapping_support {

inline model::RegisterMapPtr built_in_register_map(const std::string& model, const model::OptionChoices& choices = {}) {
    static model::Catalog catalog;
    yaml::Problems problems;
    auto register_map = catalog.register_map(model, choices, problems);
    INFO(joined(problems.errors(), "\n"));
    REQUIRE(register_map);
    return register_map;
}

/// The register maps of all built-in models, with one map for each variant of a model's options.
inline const std::vector<model::RegisterMapPtr>& all_register_maps() {
    static const auto all = [] {
        std::vector<model::RegisterMapPtr> register_maps;
        model::Catalog catalog;
        for (const auto& name : catalog.names()) {
            yaml::Problems problems;
            const auto* model = catalog.find(name, problems);
            INFO(joined(problems.errors(), "\n"));
            REQUIRE(model);
            for (const auto& choices : model->variants()) register_maps.push_back(built_in_register_map(name, choices));
        }
        return register_maps;
    }();
    return all;
}

/// Parses `text` as a mapping file named `test.yaml`. If it is invalid, returns null and adds the errors to `problems`.
inline model::RegisterMapPtr compile_mapping(std::string_view text, yaml::Problems& problems,
                                             const model::OptionChoices& choices = {}) {
    static model::Catalog built_in_models;
    auto model = built_in_models.parse("test", text, "test.yaml", problems);
    return model ? model->register_map(choices, problems) : nullptr;
}

/// Like `compile_mapping`, but fails the test if the mapping is invalid.
inline model::RegisterMapPtr valid_mapping(std::string_view text, const model::OptionChoices& choices = {}) {
    yaml::Problems problems;
    auto register_map = compile_mapping(text, problems, choices);
    INFO(text << "\n" << joined(problems.errors(), "\n"));
    REQUIRE(register_map);
    return register_map;
}

/// A device named `main` at address 1, which allows writes at every access level.
inline config::BusDevicePtr unlocked_device(const model::RegisterMapPtr& register_map) {
    config::BusDevice device{{.name = "main", .model = register_map->model.name}, "panel", register_map, {}};
    device.settings.allow = {model::Access::control, model::Access::settings, model::Access::maintenance,
                             model::Access::calibration};
    return std::make_shared<const config::BusDevice>(std::move(device));
}

/// Converts text such as `01 03 FF` to bytes.
inline std::vector<uint8_t> hex_bytes(std::string_view text) {
    std::vector<uint8_t> bytes;
    for (const auto& pair : split(text, ' ')) bytes.push_back(static_cast<uint8_t>(parse_integer("0x" + pair).value()));
    return bytes;
}

inline bool mentions(const std::string& text, std::string_view part) { return text.find(part) != std::string::npos; }

}  // namespace meterbridge::mapping_support
