// The same quantity has the same name, kind and unit on every model.

#include "tests/unit/support/mapping_support.h"

namespace meterbridge::vocabulary_test {
using namespace mapping_support;

void for_each_point(const std::function<void(const model::RegisterMap&, const model::Point&)>& check) {
    for (const auto& register_map : all_register_maps()) {
        for (const auto& point : register_map->points) {
            if (!point.hidden) check(*register_map, point);
        }
    }
}

/// The unit that a measurement's name calls for: a quantity, followed by nothing but these qualifiers.
std::optional<std::string> unit_for(const std::string& name) {
    static const std::map<std::string, std::string> units{
        {"voltage", "V"},         {"current", "A"},           {"active_power", "W"},        {"reactive_power", "var"},
        {"apparent_power", "VA"}, {"power_factor", ""},       {"frequency", "Hz"},          {"active_energy", "kWh"},
        {"voltage_thd", "%"},     {"current_thd", "%"},       {"reactive_energy", "kvarh"}, {"apparent_energy", "kVAh"},
        {"ct_ratio", ""},         {"voltage_harmonics", "%"}, {"current_harmonics", "%"},   {"pt_ratio", ""}};
    static const std::set<std::string> qualifiers{"l1",  "l2",  "l3",   "l12",    "l23",    "l31",
                                                  "n",   "ll",  "avg",  "import", "export", "demand",
                                                  "max", "min", "peak", "flat",   "sharp",  "valley"};
    auto words = split(name, '_');
    while (!words.empty() && qualifiers.contains(words.back())) words.pop_back();
    const auto unit = units.find(joined(words, "_"));
    return unit == units.end() ? std::nullopt : std::optional(unit->second);
}

TEST_CASE("every built-in model compiles under each of its options, and says where it comes from") {
    CHECK(all_register_maps().size() >= model::Catalog().names().size());
    for (const auto& register_map : all_register_maps()) {
        INFO(register_map->model.name);
        CHECK((register_map->find_group("live") || register_map->find_group("status")));
        CHECK_FALSE(register_map->model.verified.empty());
        CHECK_FALSE(register_map->model.sources.empty());
    }
}

TEST_CASE("common names have their common units") {
    CHECK(unit_for("active_energy_import_l1") == "kWh");
    Strings faults;
    for_each_point([&](const model::RegisterMap& register_map, const model::Point& point) {
        if (unit_for(point.name).value_or(point.unit) != point.unit)
            faults.push_back(fmt::format("{} {} is in {}", register_map.model.name, point.name, point.unit));
    });
    CHECK(joined(faults, "\n") == "");
}

TEST_CASE("the phase comes last in a name") {
    Strings faults;
    for_each_point([&](const model::RegisterMap& register_map, const model::Point& point) {
        for (const auto* phase : {"_l1_", "_l2_", "_l3_", "_l12_", "_l23_", "_l31_"}) {
            if (mentions("_" + point.name, phase)) faults.push_back(register_map.model.name + " " + point.name);
        }
    });
    CHECK(joined(faults, "\n") == "");
}

TEST_CASE("points of the same name agree in kind and unit across models") {
    std::map<std::string, std::map<std::string, std::string>> forms;
    for_each_point([&](const model::RegisterMap& register_map, const model::Point& point) {
        if (point.readable)
            forms[point.name][model::kind_name(point.field.kind) + " " + point.unit] = register_map.model.name;
    });
    std::string faults;
    for (const auto& [name, models] : forms) {
        for (const auto& [form, model] : models) {
            if (models.size() > 1) faults += fmt::format("{} is {} on {}\n", name, form, model);
        }
    }
    CHECK(faults == "");
}

}  // namespace meterbridge::vocabulary_test
