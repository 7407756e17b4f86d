#pragma once

// What the tests of mappings and configurations share.

#include <fmt/core.h>

#include "bridge/mapping/command.h"
#include "bridge/mapping/site.h"
#include "tests/unit/catch.h"

namespace meterbridge::mapping_support {

inline RegisterMapPtr built_in_register_map(const std::string& model, const OptionChoices& choices = {}) {
    static Catalog catalog;
    Problems problems;
    auto register_map = catalog.register_map(model, choices, problems);
    INFO(joined(problems.errors(), "\n"));
    REQUIRE(register_map);
    return register_map;
}

/// Every built-in model under each of its variants.
inline const std::vector<RegisterMapPtr>& all_register_maps() {
    static const auto all = [] {
        std::vector<RegisterMapPtr> register_maps;
        Catalog catalog;
        for (const auto& name : catalog.names()) {
            Problems problems;
            const auto* model = catalog.find(name, problems);
            INFO(joined(problems.errors(), "\n"));
            REQUIRE(model);
            for (const auto& choices : model->variants()) register_maps.push_back(built_in_register_map(name, choices));
        }
        return register_maps;
    }();
    return all;
}

/// The mapping `text`, as the file `test.yaml`.
inline RegisterMapPtr compile_mapping(std::string_view text, Problems& problems, const OptionChoices& choices = {}) {
    auto model = ModelFile::parse("test", text, "test.yaml", problems);
    return model ? model->register_map(choices, problems) : nullptr;
}

inline RegisterMapPtr valid_mapping(std::string_view text, const OptionChoices& choices = {}) {
    Problems problems;
    auto register_map = compile_mapping(text, problems, choices);
    INFO(text << "\n" << joined(problems.errors(), "\n"));
    REQUIRE(register_map);
    return register_map;
}

/// A device named `main` at address 1, with every access level.
inline DevicePtr unlocked_device(const RegisterMapPtr& register_map) {
    Device device{{.name = "main", .model = register_map->model.name}, "panel", register_map, {}};
    device.settings.allow = {Access::control, Access::settings, Access::maintenance, Access::calibration};
    return std::make_shared<const Device>(std::move(device));
}

/// `01 03 FF` as its bytes.
inline std::vector<uint8_t> hex_bytes(std::string_view text) {
    std::vector<uint8_t> bytes;
    for (const auto& pair : split(text, ' ')) bytes.push_back(static_cast<uint8_t>(parse_integer("0x" + pair).value()));
    return bytes;
}

inline bool mentions(const std::string& text, std::string_view part) { return text.find(part) != std::string::npos; }

}  // namespace meterbridge::mapping_support
