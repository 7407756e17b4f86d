// Encoding and then decoding a field returns the original value, and invalid data from a meter decodes as null.

#include <cmath>

#include "tests/unit/support/mapping_support.h"
#include "tests/unit/support/property.h"

namespace meterbridge::field_test {
using namespace mapping_support;

using property::any_from;
using property::holds;

model::Field field_of(const std::string& keys) {
    return valid_mapping(fmt::format("groups: {{live: [{{at: 0, name: a, {}}}]}}", keys))->points[0].field;
}

std::string decoded(const std::string& keys, const modbus::Words& words) {
    return model::to_text(model::decode_field(field_of(keys), words, model::unknown_point));
}

std::string round_trip(const model::Field& field, const model::Value& value) {
    const auto encoded = model::encode_field(field, value, model::unknown_point);
    return encoded ? model::to_text(model::decode_field(field, encoded->words, model::unknown_point))
                   : encoded.error().message;
}

/// A random time that the layout can hold, formatted without using the code under test.
std::string any_time(const model::TimeLayout& layout) {
    const auto full = fmt::format("{}-{:02}-{:02}T{:02}:{:02}:{:02}", any_from(2000, 2099), any_from(1, 12),
                                  any_from(1, 28), any_from(0, 23), any_from(0, 59), any_from(0, 59));
    const std::string_view pattern = "YYYY_MM_DD_hh_mm_ss";
    const auto first = pattern.find_first_of(layout.letters);
    return full.substr(first, pattern.find_last_of(layout.letters) + 1 - first);
}

TEST_CASE("integers of every type, word order and decimal scale survive a round trip exactly") {
    const std::map<std::string, std::pair<int64_t, int64_t>> types{
        {"u8", {0, 255}},
        {"u8, byte: 1", {0, 255}},
        {"u16", {0, 65535}},
        {"s16", {-32768, 32767}},
        {"u32", {0, UINT32_MAX}},
        {"s32", {INT32_MIN, INT32_MAX}},
        {"u64", {0, 999'999'999'999'999}},
        {"s64", {-999'999'999'999'999, 999'999'999'999'999}},
        {"u16, bcd: true", {0, 9999}},
        {"u32, bcd: true", {0, 99'999'999}},
        {"u32, bits: 12..21", {0, 1023}},
        {"s16, bits: 0..14, invalid_bit: 15", {-16384, 16383}}};
    for (const auto& type : types) {
        for (const auto* order : {"high_first", "low_first"}) {
            for (int power = -4; power <= (mentions(type.first, "64") ? 0 : 2); ++power) {
                const auto keys = fmt::format("type: {}, word_order: {}, scale: 1e{}", type.first, order, power);
                const auto field = field_of(keys);
                INFO(keys);
                holds(40, [&] {
                    const auto count = any_from(type.second.first, type.second.second);
                    const double number = parse_number(fmt::format("{}e{}", count, power)).value();
                    RC_ASSERT(round_trip(field, number) == format_number(number));
                });
            }
        }
    }
}

TEST_CASE("every raw value survives a round trip with a scale that is not a power of ten") {
    for (const auto* scale : {"1/546.1", "1/1.6383", "1/3", "0.25", "-0.5", "100/32.766"}) {
        const auto field = field_of(fmt::format("type: s16, scale: {}", scale));
        INFO(scale);
        holds(300, [&] {
            const modbus::Words words{static_cast<uint16_t>(any_from(0, 0xFFFF))};
            RC_ASSERT(model::encode_field(field, model::decode_field(field, words, model::unknown_point),
                                          model::unknown_point)
                          ->words == words);
        });
    }
}

TEST_CASE("floats survive a round trip without gaining or losing digits") {
    for (const std::string type : {"f32", "f64"}) {
        for (const auto* order : {"high_first", "low_first"}) {
            const auto field = field_of(fmt::format("type: {}, word_order: {}", type, order));
            const int64_t max = type == "f32" ? 999'999 : 999'999'999'999'999;
            holds(200, [&] {
                const double number = parse_number(fmt::format("{}e{}", any_from(-max, max), any_from(-9, 9))).value();
                RC_ASSERT(round_trip(field, number) == format_number(number));
            });
        }
    }
}

TEST_CASE("a bit is written without touching its neighbours") {
    for (int bit = 0; bit < 16; ++bit) {
        const auto field = field_of(fmt::format("bit: {}", bit));
        const modbus::Words only{static_cast<uint16_t>(1 << bit)};
        CHECK(model::encode_field(field, true, model::unknown_point)->words == only);
        CHECK(model::encode_field(field, false, model::unknown_point)->masks == only);
        CHECK(model::decode_field(field, modbus::Words{static_cast<uint16_t>(~only[0])}, model::unknown_point) ==
              model::Value(false));
    }
}

TEST_CASE("texts, and times of every layout, survive a round trip") {
    for (const auto* layout : {"YM Dh ms", "-Y -M -D -h -m -s", "YY MD hm s-", "sm hD MY", "-s -m -h", "hm", "MD"}) {
        for (const auto* more : {"bcd: false", "bcd: true", "byte: 1"}) {
            const auto field = field_of(fmt::format("type: time, layout: {}, {}", layout, more));
            INFO(layout << ", " << more);
            holds(50, [&] {
                const auto time = any_time(field.layout);
                RC_ASSERT(round_trip(field, time) == time);
            });
        }
    }
    const auto field = field_of("type: text, length: 4");
    holds(100, [&] {
        const auto text =
            *rc::gen::container<std::string>(static_cast<size_t>(any_from(1, 8)), rc::gen::inRange('!', '~'));
        RC_ASSERT(round_trip(field, text) == text);
    });
    CHECK(round_trip(field_of("type: text, length: 1, bcd: true"), std::string("1.10")) == "1.10");
}

/// A random value that may be written to `field`, given the meter's settings in `lookup`.
model::Value any_value(const model::Field& field, const model::Lookup& lookup) {
    if (field.kind == model::Kind::boolean) return any_from(0, 1) == 1;
    if (field.kind == model::Kind::time) return any_time(field.layout);
    if (field.kind == model::Kind::text) return std::to_string(any_from(0, 9));
    if (field.kind == model::Kind::label)
        return field.labels[static_cast<size_t>(any_from(0, std::ssize(field.labels) - 1))].name;
    const auto range = model::writable_range(field, lookup).value();
    const double step = range.step > 0 ? range.step : 1;
    const double max = range.step > 0 ? 1e12 : 1e6;
    const auto count = any_from(static_cast<int64_t>(std::max(std::ceil(range.min / step - 1e-6), -max)),
                                static_cast<int64_t>(std::min(std::floor(range.max / step + 1e-6), max)));
    return parse_number(fmt::format("{:.{}f}", static_cast<double>(count) * step, model::decimals_for(step))).value();
}

TEST_CASE("every value that can be written to a built-in model decodes to the same value") {
    for (const auto& register_map : all_register_maps()) {
        // Each setting that a scale or a range depends on gets one of its labels, or the number 1 or 10.
        const model::Lookup settings = [&](size_t index) -> model::Value {
            const auto& field = register_map->points[index].field;
            return field.kind == model::Kind::label ? field.labels[index % field.labels.size()].name
                                                    : model::Value(std::pow(10.0, index % 2));
        };
        for (const auto& point : register_map->points) {
            if (!point.write) continue;
            for (const auto* input : point.write->inputs()) {
                if (input->codes) continue;
                INFO(register_map->model.name << " " << point.name << " " << input->name);
                holds(6, [&] {
                    const auto value = any_value(input->field, settings);
                    const auto encoded = encode_input(*input, value, settings, {});
                    RC_ASSERT((encoded ? model::to_text(model::decode_field(input->field, encoded->words, settings))
                                       : encoded.error().message) == model::to_text(value));
                });
            }
        }
    }
}

TEST_CASE("NaN, infinity, no-value markers and other invalid data decode as null") {
    CHECK(decoded("type: f32", {0x7FC0, 0}) == "null");
    CHECK(decoded("type: f32", {0xFF80, 0}) == "null");
    CHECK(decoded("type: f64, scale: 10", {0x7FEF, 0xFFFF, 0xFFFF, 0xFFFF}) == "null");
    CHECK(decoded("none: 0xFFFF", {0xFFFF}) == "null");
    CHECK(decoded("type: s16, none: [-32768, max]", {0x8000}) == "null");
    CHECK(decoded("type: s16, none: [-32768, max]", {0x7FFF}) == "null");
    CHECK(decoded("type: s16, none: [-32768, max]", {0xFFFF}) == "-1");
    CHECK(decoded("type: u64, none: max", modbus::Words(4, 0xFFFF)) == "null");
    CHECK(decoded("type: u64, none: 0xFFFFFFFFFFFFFFFF", modbus::Words(4, 0xFFFF)) == "null");
    CHECK(decoded("type: s64, none: 0x8000000000000000", {0x8000, 0, 0, 0}) == "null");
    CHECK(decoded("bcd: true", {0x12A4}) == "null");
    CHECK(decoded("labels: {0: a}", {1}) == "null");
    CHECK(decoded("type: u32", {1}) == "null");
    CHECK(decoded("formula: 1 / x", {0}) == "null");
    CHECK(decoded("type: f32", {0x8000, 0}) == "0");
}

TEST_CASE("an impossible date is null") {
    const std::string keys = "type: time, layout: YM Dh ms, bcd: true";
    CHECK(decoded(keys, {0x2402, 0x2923, 0x5959}) == "2024-02-29T23:59:59");
    for (const auto& words : std::vector<modbus::Words>{{0x2302, 0x2900, 0},
                                                        {0x2413, 0x0100, 0},
                                                        {0x2401, 0x0124, 0},
                                                        {0x2401, 0x0100, 0x6000},
                                                        {0x240A, 0x0100, 0},
                                                        modbus::Words(3),
                                                        modbus::Words(3, 0xFFFF)}) {
        CHECK(decoded(keys, words) == "null");
    }
    CHECK(decoded("type: time, layout: YM Dh ms", {0xFF01, 0x0100, 0}) == "null");
}

TEST_CASE("a meter's text is valid JSON whatever its bytes") {
    CHECK(decoded("type: text, length: 2", {0x41B5, 0x0A42}) == "A\xEF\xBF\xBD B");
    CHECK(decoded("type: text, length: 2", {0x2041, 0x0042}) == "A");
    CHECK(decoded("type: text, length: 2", {0xFFFF, 0xFFFF}) == "null");
    CHECK(model::to_json(std::string("\"\\\xB5")) == "\"\\\"\\\\\xEF\xBF\xBD\"");
    CHECK(model::json_string("Shed ~2") == R"("Shed ~2")");
    CHECK(model::json_string("a\"") == R"("a\"")");
    CHECK(model::json_string("a\\") == R"("a\\")");
    CHECK(model::json_string("a\x1F") == R"("a\u001f")");
    CHECK(model::json_string("a\xB5") == "\"a\xEF\xBF\xBD\"");
}

TEST_CASE("a ratio that is zero or has not been read makes a value null, not zero") {
    const auto register_map =
        valid_mapping("groups: {live: [{at: 0, name: ratio}, {at: 1, name: a, scale: ratio / 10}]}");
    modbus::Registers registers;
    registers.put(modbus::Table::holding, 1, {25});
    CHECK(model::to_text(model::Decoder(*register_map, registers).value(1)) == "null");
    registers.put(modbus::Table::holding, 0, {0});
    CHECK(model::to_text(model::Decoder(*register_map, registers).value(1)) == "null");
    registers.put(modbus::Table::holding, 0, {3});
    CHECK(model::to_text(model::Decoder(*register_map, registers).value(1)) == "7.5");
}

}  // namespace meterbridge::field_test
