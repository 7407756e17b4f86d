// Invalid mappings are rejected, with an error that gives the position and the cause.

#include "tests/unit/support/mapping_support.h"

namespace meterbridge::mapping_errors_test {
using namespace mapping_support;

Strings errors_of(std::string_view mapping) {
    yaml::Problems problems;
    CHECK_FALSE(compile_mapping(mapping, problems));
    return problems.errors();
}

/// Builds a mapping with `top` on line 1, a point named `valid` on line 4, and `line` on line 5. Checks that there is
/// exactly one error, which is on line 5 and contains `message`.
void check_rejected(const std::string& line, const std::string& message, const std::string& top = "title: Test") {
    const auto errors =
        errors_of(fmt::format("{}\ngroups:\n  live:\n    - {{at: 0, name: valid, type: u32}}\n    - {}\n", top, line));
    INFO(line << "\n" << joined(errors, "\n"));
    CHECK(errors.size() == 1);
    CHECK(joined(errors).starts_with("test.yaml:5:"));
    CHECK(mentions(joined(errors), message));
}

TEST_CASE("an overlap is rejected, and the error gives both lines") {
    check_rejected("{at: 1, name: a}", "overlaps valid (line 4)");
    check_rejected("{at: 0, name: a, bit: 3}", "overlaps valid");
    check_rejected("{at: 4, name: \"a_{1,2}\", type: f32, step: 1}", "a_2 overlaps a_1");
    CHECK(valid_mapping(
        "groups: {live: [{at: 0, name: a}, {at: 0, name: b, overlay: true}, {at: 0, name: c, table: input}]}"));
}

TEST_CASE("an unknown word is rejected, and the error suggests the closest known word") {
    check_rejected("{at: 2, name: a, type: f23}", "type cannot be \"f23\"");
    check_rejected("{at: 2, name: a, scael: 0.1}", "did you mean \"scale\"?");
    check_rejected("{at: 2, name: a, scale: vlid}", "did you mean \"valid\"?");
    check_rejected("{at: 2, name: a, type: u32, word_order: lowfirst}", "did you mean \"low_first\"?");
    check_rejected("{at: 2, name: a, access: setings}", "did you mean \"settings\"?");
}

TEST_CASE("a circular scale is rejected, and the error shows the cycle") {
    check_rejected("{at: 2, name: a, scale: a}", "depends on itself (a -> a)");
    check_rejected("{at: 2, name: \"a_{1,2}\", scale: a_2 if $1 == 1 else a_1}", "a_1 -> a_2 -> a_1");
}

TEST_CASE("a value longer than a request is rejected") {
    check_rejected("{at: 2, name: a, type: text, length: 62}", "takes 62 registers, but a request holds 61",
                   "limits: {read: 61}");
    check_rejected("{at: 2, name: a, orders: 1..126}", "a request holds 125");
    check_rejected("{at: 2, name: a, type: u64, access: settings}", "a request takes 1 to 2", "limits: {write: 2}");
}

TEST_CASE("a point with a missing or invalid key is rejected") {
    check_rejected("{at: 0xFFFF, name: a, type: f32}", "outside the addresses");
    check_rejected("{name: a}", "at is missing");
    check_rejected("{at: 2, name: valid}", "also the name of a point on line 4");
    check_rejected("{at: 2, name: time}", "cannot be a point's name");
    check_rejected("{at: 2, name: \"a_{1,2\"}", "never closed");
    check_rejected("{at: 2, name: a, scale: 0}", "other than 0");
    check_rejected("{at: 2, name: a, bit: 16}", "from 0 to 15");
    check_rejected("{at: 2, name: a, type: s16, bcd: true}", "BCD needs an unsigned type");
    check_rejected("{at: 2, name: a, type: time, layout: Yh}", "a letter a byte");
    check_rejected("{at: 2, name: a, labels: {one: a}}", "no whole number");
    check_rejected("{at: 2, name: a, range: [5, 1]}", "the least and the most");
    check_rejected("{at: 2, name: a, table: input}", "function 4", "functions: [3]");
    check_rejected("{at: 2, name: a, when: valid > 1}", "\"valid\" is no number or name that may stand here");
    check_rejected("{at: 200CH, name: a}", "write hexadecimal as 0x200C");
}

TEST_CASE("a key that would be ignored, and so give a wrong number, is rejected") {
    check_rejected("{at: 2, name: a, scale: 0,1}", "decimal point");
    check_rejected("{name: a, formula: valid, scale: 0.1}", "scale has no effect");
    check_rejected("{at: 2, name: a, labels: {1: one}, scale: 2}", "scale has no effect");
    check_rejected("{at: 2, name: a, byte: 1}", "byte has no effect");
    check_rejected("{at: 2, name: a, length: 4}", "length has no effect");
    check_rejected("{at: 2, name: a, layout: hm}", "layout has no effect");
    check_rejected("{at: 2, name: a, none: 0x1FFFF}", "a raw value");
}

TEST_CASE("a write that the meter does not support is rejected") {
    check_rejected("{at: 2, name: a, table: input, access: settings}", "only holding registers and coils");
    check_rejected("{at: 2, name: a, access: settings}", "needs function 6 or 16", "functions: [3]");
    check_rejected("{at: 2, name: a, write_only: true}", "access is missing");
    check_rejected("{at: 2, name: a, bit: 0, write_only: true, access: control}", "cannot be read first");
    check_rejected("{at: 2, name: a, access: control, write: {at: 9, on: 1, off: 2}}", "only a bool");
    check_rejected("{at: 2, name: a, formula: x + 1, access: settings}", "cannot be written");
    check_rejected("{name: a, access: maintenance, steps: []}", "steps is a list");
}

TEST_CASE("all errors in a mapping are reported at once") {
    const auto errors = errors_of(R"(limits: {read: 200}
groups:
  live:
    - {at: 0, name: a, type: float}
    - {at: 2, name: b, unti: V}
)");
    REQUIRE(errors.size() == 3);
    for (const auto* position : {"test.yaml:1:16: ", "test.yaml:4:30: ", "test.yaml:5:24: "})
        CHECK(mentions(joined(errors), position));
}

TEST_CASE("a mapping's keys and keywords ignore case") {
    const auto register_map =
        valid_mapping("Groups: {LIVE: [{AT: 0X10, Name: Voltage_L1, Type: F32, Word_Order: LOW_FIRST}]}");
    modbus::Registers registers;
    registers.put(modbus::Table::holding, 16, {0x199A, 0x4366});
    CHECK(model::Decoder(*register_map, registers).value(register_map->find_point("voltage_l1").value()) ==
          model::Value(230.1));
}

}  // namespace meterbridge::mapping_errors_test
