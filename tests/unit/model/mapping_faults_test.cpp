#include "tests/unit/support/mapping_support.h"

namespace meterbridge::mapping_faults_test {
using namespace mapping_support;

Strings faults_of(std::string_view mapping) {
    yaml::Problems problems;
    CHECK_FALSE(compile_mapping(mapping, problems));
    return problems.errors();
}

/// The point `line`, on line 5 below a sound one, is the mapping's one fault.
void check_refused(const std::string& line, const std::string& words, const std::string& top = "title: Test") {
    const auto faults =
        faults_of(fmt::format("{}\ngroups:\n  live:\n    - {{at: 0, name: sound, type: u32}}\n    - {}\n", top, line));
    INFO(line << "\n" << joined(faults, "\n"));
    CHECK(faults.size() == 1);
    CHECK(joined(faults).starts_with("test.yaml:5:"));
    CHECK(mentions(joined(faults), words));
}

TEST_CASE("an overlap is refused with both lines") {
    check_refused("{at: 1, name: a}", "overlaps sound (line 4)");
    check_refused("{at: 0, name: a, bit: 3}", "overlaps sound");
    check_refused("{at: 4, name: \"a_{1,2}\", type: f32, step: 1}", "a_2 overlaps a_1");
    CHECK(valid_mapping(
        "groups: {live: [{at: 0, name: a}, {at: 0, name: b, overlay: true}, {at: 0, name: c, table: input}]}"));
}

TEST_CASE("an unknown word is refused with the nearest known one") {
    check_refused("{at: 2, name: a, type: f23}", "type cannot be \"f23\"");
    check_refused("{at: 2, name: a, scael: 0.1}", "did you mean \"scale\"?");
    check_refused("{at: 2, name: a, scale: sund}", "did you mean \"sound\"?");
    check_refused("{at: 2, name: a, type: u32, word_order: lowfirst}", "did you mean \"low_first\"?");
    check_refused("{at: 2, name: a, access: setings}", "did you mean \"settings\"?");
}

TEST_CASE("a circular scale is refused with its circle") {
    check_refused("{at: 2, name: a, scale: a}", "depends on itself (a -> a)");
    check_refused("{at: 2, name: \"a_{1,2}\", scale: a_2 if $1 == 1 else a_1}", "a_1 -> a_2 -> a_1");
}

TEST_CASE("a value longer than a request is refused") {
    check_refused("{at: 2, name: a, type: text, length: 62}", "takes 62 registers, but a request holds 61",
                  "limits: {read: 61}");
    check_refused("{at: 2, name: a, orders: 1..126}", "a request holds 125");
    check_refused("{at: 2, name: a, type: u64, access: settings}", "a request takes 1 to 2", "limits: {write: 2}");
}

TEST_CASE("a point that cannot be what its line says is refused") {
    check_refused("{at: 0xFFFF, name: a, type: f32}", "outside the addresses");
    check_refused("{name: a}", "at is missing");
    check_refused("{at: 2, name: sound}", "also the name of a point on line 4");
    check_refused("{at: 2, name: time}", "cannot be a point's name");
    check_refused("{at: 2, name: \"a_{1,2\"}", "never closed");
    check_refused("{at: 2, name: a, scale: 0}", "other than 0");
    check_refused("{at: 2, name: a, bit: 16}", "from 0 to 15");
    check_refused("{at: 2, name: a, type: s16, bcd: true}", "BCD needs an unsigned type");
    check_refused("{at: 2, name: a, type: time, layout: Yh}", "a letter a byte");
    check_refused("{at: 2, name: a, labels: {one: a}}", "no whole number");
    check_refused("{at: 2, name: a, range: [5, 1]}", "[least, most]");
    check_refused("{at: 2, name: a, table: input}", "function 4", "functions: [3]");
    check_refused("{at: 2, name: a, when: sound > 1}", "\"sound\" is no number or name that may stand here");
    check_refused("{at: 200CH, name: a}", "write hexadecimal as 0x200C");
}

TEST_CASE("a key that would be ignored, and so give a wrong number, is refused") {
    check_refused("{at: 2, name: a, scale: 0,1}", "decimal point");
    check_refused("{name: a, formula: sound, scale: 0.1}", "scale has no effect");
    check_refused("{at: 2, name: a, labels: {1: one}, scale: 2}", "scale has no effect");
    check_refused("{at: 2, name: a, byte: 1}", "byte has no effect");
    check_refused("{at: 2, name: a, length: 4}", "length has no effect");
    check_refused("{at: 2, name: a, layout: hm}", "layout has no effect");
    check_refused("{at: 2, name: a, none: 0x1FFFF}", "a raw value");
}

TEST_CASE("a write that the meter cannot take is refused") {
    check_refused("{at: 2, name: a, table: input, access: settings}", "only holding registers and coils");
    check_refused("{at: 2, name: a, access: settings}", "needs function 6 or 16", "functions: [3]");
    check_refused("{at: 2, name: a, write_only: true}", "access is missing");
    check_refused("{at: 2, name: a, bit: 0, write_only: true, access: control}", "cannot be read first");
    check_refused("{at: 2, name: a, access: control, write: {at: 9, on: 1, off: 2}}", "only a bool");
    check_refused("{at: 2, name: a, formula: x + 1, access: settings}", "cannot be written");
    check_refused("{name: a, access: maintenance, steps: []}", "steps is a list");
}

TEST_CASE("a mapping's faults are reported in one go") {
    const auto faults = faults_of(R"(limits: {read: 200}
groups:
  live:
    - {at: 0, name: a, type: float}
    - {at: 2, name: b, unti: V}
)");
    REQUIRE(faults.size() == 3);
    for (const auto* place : {"test.yaml:1:16: ", "test.yaml:4:30: ", "test.yaml:5:24: "})
        CHECK(mentions(joined(faults), place));
}

TEST_CASE("a mapping's keys and keywords ignore case") {
    const auto register_map =
        valid_mapping("Groups: {LIVE: [{AT: 0X10, Name: Voltage_L1, Type: F32, Word_Order: LOW_FIRST}]}");
    modbus::Registers registers;
    registers.put(modbus::Table::holding, 16, {0x199A, 0x4366});
    CHECK(model::Decoder(*register_map, registers).value(register_map->find_point("voltage_l1").value()) ==
          model::Value(230.1));
}

}  // namespace meterbridge::mapping_faults_test
