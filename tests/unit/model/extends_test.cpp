// Mappings with `extends`. The expected results are those of "Extending a model" in docs/mappings.md.

#include <fstream>

#include "tests/unit/support/mapping_support.h"
#include "tests/unit/support/simulated_disk.h"

namespace meterbridge::extends_test {
using namespace mapping_support;
using modbus::RegisterRange;
using modbus::Table;

constexpr auto base_mapping = R"(title: Acme AM3
vendor: Acme
about: A meter.
verified: the manual
notes: [A caveat.]
limits: {read: 40, pause: 60ms}
max_power: 26kW
options: {phases: {values: [three, one], default: three, about: How many.}}
table: input
type: u32
readable: [{at: 0, count: 20}]
identify: {sure: meter_code == 7}
log: {at: 0x100, records: 2, step: 4, fields: [{at: 0, name: time, type: time, layout: YM Dh ms}]}
groups:
  live:
    - {at: 0, name: "voltage_{l1,l2,l3}", step: 2, unit: V}
    - when: phases == 'three'
      scale: ct_ratio
      points:
        - {at: 8, name: current_n, unit: A}
  settings:
    - {at: 0x20, name: ct_ratio}
  info:
    - {at: 0x22, name: meter_code, hidden: true}
)";

/// Folders of mappings. The folder `first` has `base.yaml` from the start.
class Folders {
public:
    Folders() { write("base", base_mapping); }

    void write(const std::string& model, const std::string& text, const std::string& folder = "first") const {
        std::filesystem::create_directories(disk_.folder() / folder);
        std::ofstream(disk_.folder() / folder / (model + ".yaml")) << text;
    }

    model::Catalog catalog() const { return model::Catalog({disk_.folder() / "first", disk_.folder() / "second"}); }

    /// Fails the test if the model has errors or warnings.
    model::RegisterMapPtr load(const std::string& model, const model::OptionChoices& choices = {}) const {
        yaml::Problems problems;
        auto register_map = catalog().register_map(model, choices, problems);
        REQUIRE(without_folder(problems.errors()) == "");
        CHECK(without_folder(problems.warnings()) == "");
        return register_map;
    }

    /// Loads `variant.yaml`, which extends `base` on line 1 and has `changes` from line 2.
    model::RegisterMapPtr variant(const std::string& changes, const model::OptionChoices& choices = {}) const {
        write("variant", "extends: base\n" + changes);
        return load("variant", choices);
    }

    std::string errors() const { return without_folder(checked().errors()); }
    std::string warnings() const { return without_folder(checked().warnings()); }
    std::string errors_of_variant(const std::string& changes) const {
        write("variant", "extends: base\n" + changes);
        return errors();
    }

private:
    yaml::Problems checked() const {
        yaml::Problems problems;
        catalog().check_folders(problems);
        return problems;
    }

    std::string without_folder(const Strings& messages) const {
        auto text = joined(messages, "\n");
        const auto folder = disk_.folder().string() + "/";
        for (auto at = text.find(folder); at != std::string::npos; at = text.find(folder))
            text.erase(at, folder.size());
        return text;
    }

    fake::SimulatedDisk disk_;
};

void check_start(const std::string& text, const std::string& start) {
    INFO(text);
    CHECK(text.substr(0, start.size()) == start);
}

Strings published_in(const model::RegisterMapPtr& register_map, const std::string& group) {
    Strings names;
    for (const auto index : register_map->groups[register_map->find_group(group).value()].points)
        names.push_back(register_map->points[index].name);
    return names;
}

RegisterRange range_of(const model::RegisterMapPtr& register_map, const std::string& point) {
    return register_map->points[register_map->find_point(point).value()].field.range;
}

bool may_read(const model::RegisterMapPtr& register_map, int address) {
    return std::ranges::any_of(register_map->readable, [&](const RegisterRange& range) {
        return range.contains({Table::input, address, 1});
    });
}

TEST_CASE("extends: a file with nothing else has the points of its base") {
    const auto variant = Folders().variant("");
    CHECK(published_in(variant, "live") == Strings{"voltage_l1", "voltage_l2", "voltage_l3", "current_n"});
    CHECK(variant->log.value().records.size() == 2);
}

TEST_CASE("extends: an added point has the base's defaults, and can use its points") {
    const auto variant = Folders().variant("groups: {live: [{at: 0x30, name: extra, scale: ct_ratio}]}");
    CHECK(published_in(variant, "live").back() == "extra");
    CHECK(range_of(variant, "extra") == RegisterRange{Table::input, 0x30, 2});
}

TEST_CASE("extends: one member of a run is replaced in its place, or removed") {
    const auto variant =
        Folders().variant("remove: [voltage_l3]\ngroups: {live: [{at: 0x30, name: voltage_l1, type: u16, unit: V}]}");
    CHECK(published_in(variant, "live") == Strings{"voltage_l1", "voltage_l2", "current_n"});
    CHECK(range_of(variant, "voltage_l1") == RegisterRange{Table::input, 0x30, 1});
    CHECK(range_of(variant, "voltage_l2") == RegisterRange{Table::input, 2, 2});
}

TEST_CASE("extends: remove takes runs, patterns and groups, under any options") {
    const Folders folders;
    CHECK(published_in(folders.variant(R"(remove: "voltage_{l2,l3}")"), "live") == Strings{"voltage_l1", "current_n"});
    CHECK(published_in(folders.variant("remove: [Voltage_*]"), "live") == Strings{"current_n"});
    CHECK_FALSE(folders.variant("remove: [live]")->find_group("live"));
    for (const auto* phases : {"one", "three"})
        CHECK_FALSE(folders.variant("remove: [current_n]", {{"phases", phases, {}}})->find_point("current_n"));
}

TEST_CASE("extends: a replacement has its own when, and not that of the base") {
    const Folders folders;
    const auto variant = folders.variant(
        "groups: {live: [{at: 8, name: current_n, unit: A}, {at: 4, name: voltage_l3, unit: V, when: phases == "
        "'three'}]}",
        {{"phases", "one", {}}});
    CHECK(published_in(variant, "live") == Strings{"voltage_l1", "voltage_l2", "current_n"});
}

TEST_CASE("extends: a point moves to another group, and a group gets another rate") {
    const auto variant = Folders().variant("groups: {status: [{at: 0x20, name: ct_ratio}], live: {every: 1s}}");
    CHECK(published_in(variant, "status") == Strings{"ct_ratio"});
    CHECK_FALSE(variant->find_group("settings"));
    CHECK(variant->groups[variant->find_group("live").value()].rate == model::Rate(1s));
}

TEST_CASE("extends: table, offset and word_order apply to the base's points, but type does not") {
    const auto variant = Folders().variant(
        "table: holding\noffset: 1000\nword_order: low_first\ntype: u16\ngroups: {live: [{at: 0x30, name: extra}]}");
    CHECK(range_of(variant, "extra") == RegisterRange{Table::holding, 1048, 1});
    modbus::Registers registers;
    registers.put(Table::holding, 1002, {0x86A0, 0x0001});
    CHECK(model::Decoder(*variant, registers).value(variant->find_point("voltage_l2").value()) ==
          model::Value(100000.0));

    const Folders folders;
    folders.write("variant", "extends: base\ntype: f32");
    CHECK(folders.warnings().starts_with("first/variant.yaml:2:1: type has no effect here; the points of the model"));
}

TEST_CASE("extends: limits and options change key by key") {
    const auto variant = Folders().variant("limits: {read: 20}\noptions: {phases: {default: one}}");
    CHECK(variant->model.limits.read == 20);
    CHECK(variant->model.limits.pause == 60ms);
    CHECK(variant->model.options.at(0).about == "How many.");
    CHECK_FALSE(variant->find_point("current_n"));
}

TEST_CASE("extends: an option can stand in for a removed point") {
    const auto variant = Folders().variant("remove: [ct_ratio]\noptions: {ct_ratio: {range: [1, 100], default: 40}}");
    CHECK(variant->points[variant->find_point("current_n").value()].field.scale.constant() == model::Value(40.0));
}

TEST_CASE("extends: none takes a key of the base away") {
    const auto variant = Folders().variant("log: none\nmax_power: none\nreadable: none");
    CHECK_FALSE(variant->log);
    CHECK_FALSE(variant->model.max_power);
    CHECK_FALSE(may_read(variant, 6));
}

TEST_CASE("extends: a variant has the base's description, but not its verified or identify") {
    const Folders folders;
    const auto plain = folders.variant("");
    CHECK(plain->model.title == "Acme AM3");
    CHECK(plain->model.notes == Strings{"A caveat."});
    CHECK(plain->model.verified.empty());
    CHECK_FALSE(plain->sure);
    CHECK(plain->model.identified_as == "base");
    CHECK(folders.variant("identify: {sure: meter_code == 8}")->model.identified_as == "variant");
    CHECK(folders.variant("title: Acme AM3-CT")->model.vendor == "Acme");
    const auto rebranded = folders.variant("title: Other X1");
    CHECK(rebranded->model.vendor.empty());
    CHECK(rebranded->model.about.empty());
}

TEST_CASE("extends: no read spans the registers of a removed or moved point") {
    const Folders folders;
    const auto variant =
        folders.variant("remove: [voltage_l2]\ngroups: {live: [{at: 0x30, name: current_n, unit: A}]}");
    for (const int address : {2, 3, 8, 9}) CHECK_FALSE(may_read(variant, address));
    for (const int address : {1, 4, 6, 7, 10, 19}) CHECK(may_read(variant, address));
    // The file's own ranges are taken as written, and so is one that the meter only gives whole.
    CHECK(may_read(folders.variant("remove: [voltage_l2]\nreadable: [{at: 0, count: 6}]"), 2));
    folders.write("whole", "readable: [{at: 0, count: 2, whole: true}]\ngroups: {live: [{at: 0, name: \"{a,b}\"}]}");
    folders.write("part", "extends: whole\nremove: b");
    CHECK(folders.load("part")->points.at(0).range == RegisterRange{Table::holding, 0, 2});
}

TEST_CASE("extends: a chain applies each file in turn") {
    const Folders folders;
    folders.write("middle",
                  "extends: base\nremove: [voltage_l2, voltage_l3]\ngroups: {live: [{at: 0x30, name: \"{a,b}\"}]}");
    folders.write("last", "extends: middle\nremove: [a]\ngroups: {live: [{at: 4, name: voltage_l3, unit: V}]}");
    const auto last = folders.load("last");
    CHECK(published_in(last, "live") == Strings{"voltage_l1", "voltage_l3", "current_n", "b"});
    CHECK(last->model.identified_as == "base");
    CHECK_FALSE(may_read(last, 2));
}

TEST_CASE("extends: a file that extends its own name builds on the earlier folder and the built-in model") {
    const Folders folders;
    folders.write("sdm630", "extends: sdm630\nremove: [current_n]");
    folders.write("sdm630", "extends: SDM630\nremove: [phase_angle]", "second");
    folders.write("mine", "extends: sdm630.yaml");
    for (const auto* name : {"sdm630", "mine"}) {
        const auto register_map = folders.load(name);
        CHECK(register_map->find_point("voltage_l1"));
        CHECK_FALSE(register_map->find_point("current_n"));
        CHECK_FALSE(register_map->find_point("phase_angle"));
        CHECK(register_map->model.identified_as == "sdm630");
    }
    CHECK(folders.load("sdm630")->sure);
    CHECK(folders.load("sdm630")->model.verified.empty());
    CHECK(folders.warnings() == "");
}

TEST_CASE("extends: a file that replaces a built-in model whole gets a warning") {
    const Folders folders;
    folders.write("sdm630", GENERATE(as<std::string>(), base_mapping, "extends: sdm120"));
    CHECK(folders.errors() == "");
    CHECK(folders.warnings().starts_with("first/sdm630.yaml:1:1: this file replaces the built-in model sdm630 whole"));
    CHECK(mentions(folders.warnings(), "\"extends: sdm630\""));
}

TEST_CASE("extends: the digest changes with the base") {
    const Folders folders;
    const auto before = folders.variant("")->model.digest;
    CHECK(folders.variant("")->model.digest == before);
    folders.write("base", std::string(base_mapping) + "    - {at: 0x24, name: firmware}\n");
    CHECK(folders.variant("")->model.digest != before);
}

TEST_CASE("extends: a faulty base name is an error at its position") {
    const auto [text, error] = GENERATE(table<std::string, std::string>({
        {"extends: sdm63", R"(first/a.yaml:1:10: unknown model "sdm63"; did you mean "sdm630"?)"},
        {"extends: a", "first/a.yaml:1:10: a extends itself"},
        {"extends: b", "first/b.yaml:1:10: these models extend each other (a -> b -> a)"},
        {"extends: [base, pm40]", "first/a.yaml:1:10: extends is a list; write the name of one model"},
        {"remove: [x]\ngroups: {live: [{at: 0, name: x}]}", "first/a.yaml:1:9: remove takes points out of another"},
    }));
    const Folders folders;
    folders.write("a", text);
    folders.write("b", "extends: a");
    check_start(folders.errors(), error);
}

TEST_CASE("extends: errors name the file and line to change") {
    const auto [changes, error] = GENERATE(table<std::string, std::string>({
        {"remove: [curent_n]",
         R"(2:10: the model that this file extends has no point or group "curent_n"; did you mean "current_n"?)"},
        {"remove: [power_*]", R"(2:10: the model that this file extends has no point or group "power_*")"},
        {"remove: [ct_ratio]", "2:10: ct_ratio is removed, but is needed by current_n (line 20 of first/base.yaml); "},
        {"remove: [meter_code]\nidentify: {sure: meter_code == 8}",
         "2:10: meter_code is removed, but is needed by identify (line 3 of first/variant.yaml)"},
        {"groups: {live: [{at: 8, name: voltage_l1, unit: V}]}",
         "2:17: voltage_l1 overlaps current_n (line 20 of first/base.yaml)"},
        {"groups:\n  live: [{at: 0x30, name: a}]\n  info: [{at: 0x32, name: a}]",
         "4:27: a is also the name of a point on line 3;"},
        {"groups: {lve: {every: 1s}}", R"(2:10: the model that this file extends has no group "lve")"},
        {"options: {phases: {default: two}}", R"(2:29: phases cannot be "two")"},
    }));
    check_start(Folders().errors_of_variant(changes), "first/variant.yaml:" + error);
}

TEST_CASE("extends: an error on a line of the base also names the file that causes it") {
    const auto errors = Folders().errors_of_variant("functions: [3]");
    check_start(errors, "first/base.yaml:16:7: voltage_l1 is read with function 4");
    CHECK(mentions(errors, "first/variant.yaml:1:10: base has the errors above"));
}

TEST_CASE("extends: the limits on size count all files together") {
    const Folders folders;
    const auto many_points = [](char letter, int at) {
        return fmt::format(
            "groups: {{live: [{{at: {0}, name: \"{1}_{{1..2000}}\"}}, {{at: {0} + 2000, name: "
            "\"{1}{1}_{{1..2000}}\"}}]}}",
            at, letter);
    };
    folders.write("m1", many_points('a', 0));
    folders.write("m2", "extends: m1\n" + many_points('b', 4000));
    CHECK(folders.load("m2")->points.size() == 8000);
    folders.write("m3", "extends: m2\n" + many_points('c', 8000));
    check_start(folders.errors(), "first/m3.yaml:2:9: the mapping expands to over 10,000 points");
}

TEST_CASE("extends: a chain has at most 8 files") {
    const Folders folders;
    folders.write("m2", "extends: base");
    for (int length = 3; length <= 9; ++length)
        folders.write(fmt::format("m{}", length), fmt::format("extends: m{}", length - 1));
    CHECK(folders.errors() ==
          "first/m9.yaml:1:10: this makes a chain of over 8 files that extend each other; shorten it");
}

TEST_CASE("extends: every built-in model can lose a point, unless the error says what needs it") {
    for (const auto& name : model::Catalog().names()) {
        const auto base = built_in_register_map(name);
        const auto& group = base->groups.front();
        const auto& point = base->points[group.points.back()].name;
        INFO(name << " " << point);
        yaml::Problems problems;
        const auto variant = compile_mapping(fmt::format("extends: {}\nremove: {}", name, point), problems);
        CHECK(joined(problems.warnings()) == "");
        if (variant) {
            CHECK(variant->points.size() == base->points.size() - 1);
        } else {
            CHECK(mentions(joined(problems.errors()), point + " is removed, but is needed by"));
        }
    }
}

}  // namespace meterbridge::extends_test
