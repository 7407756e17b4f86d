#include "bridge/model/parse/field_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <set>

#include "bridge/model/parse/coding_reader.h"
#include "bridge/model/point_type.h"

namespace meterbridge::model {
namespace {

using Type = PointType;

Kind kind_of(Type type) {
    switch (type) {
        case Type::boolean: return Kind::boolean;
        case Type::text: return Kind::text;
        case Type::time: return Kind::time;
        default: return Kind::number;
    }
}

bool is_float_type(Type type) { return type == Type::f16 || type == Type::f32 || type == Type::f64; }
bool is_integer_type(Type type) { return kind_of(type) == Kind::number && !is_float_type(type); }
bool is_text_or_time(Type type) { return type == Type::text || type == Type::time; }

void apply_type(Field& field, Type type) {
    field.words = type == Type::boolean ? modbus::words_per_address(field.range.table) : registers_in(type);
    field.bit_count = type == Type::u8 ? 8 : 16 * field.words;
    field.is_signed = type == Type::s16 || type == Type::s32 || type == Type::s48 || type == Type::s64;
    field.is_float = is_float_type(type);
    field.kind = kind_of(type);
    field.range.count = field.words;
}

/// The distance of `member` from the start of its run, in registers, or in bits for a run of bits. Without a `step`
/// key, the members are `size` apart.
int64_t offset_in_pattern(const yaml::Reader& line, const ExpandedName& member, int size, const Scope& options) {
    const auto steps = line["step"].list();
    const auto step = [&](size_t i) -> int64_t { return read_constant(steps[i], options, -65535, 65535).value_or(0); };
    if (steps.size() <= 1) return member.ordinal * (steps.empty() ? size : step(0));
    int64_t distance = 0;
    if (steps.size() != member.item_indexes.size()) {
        line["step"].error(fmt::format("there are {} steps for {} pairs of braces; give one for each", steps.size(),
                                       member.item_indexes.size()));
    }
    for (size_t i = 0; i < std::min(steps.size(), member.item_indexes.size()); ++i)
        distance += member.item_indexes[i] * step(i);
    return distance;
}

void read_text_or_time(const yaml::Reader& line, Field& field) {
    if (field.kind == Kind::text) {
        field.range.count = static_cast<int>(line.required("length", "5").integer(1, 1000).value_or(1)) *
                            modbus::words_per_address(field.range.table);
        return;
    }
    auto letters = line.required("layout", "YM Dh ms").text().value_or("s");
    std::erase(letters, ' ');
    if (!is_time_layout(letters) || letters.size() > 32) {
        line["layout"].expected(
            "a letter a byte, such as \"YM Dh ms\": neighbours from Y M D h m s, each once, and - for an unused byte");
        letters.assign(1, 's');
    }
    field.layout = {letters, field.bcd};
    field.range.count = (field.first_byte + static_cast<int>(letters.size()) + 1) / 2;
}

void read_labels(const yaml::Reader& labels, Field& field) {
    std::set<int64_t> codes;
    for (const auto& entry : labels.entries()) {
        const auto code = parse_integer(entry.node().key);
        const auto name = entry.text().value_or("");
        if (!code || !codes.insert(*code).second) {
            entry.error(
                fmt::format("the code {} is no whole number, or is given twice; write {{0: one_label, 1: another}}",
                            in_quotes(entry.node().key)));
        } else if (name.empty() || name.size() > 64 || printable(name) != name) {
            entry.expected("a label of 1 to 64 characters");
        } else {
            field.labels.push_back({*code, name});
        }
    }
    if (labels && labels.node().items.empty() && !labels.node().is_scalar())
        labels.expected("{0: one_label, 1: another}");
    if (labels) field.kind = Kind::label;
}

/// Parses a `none` value into the bit pattern that the meter sends. `mask` has a 1 for each bit of the field, so -1
/// gives 0xFFFF for 16 bits. `parse_integer` cannot be used, as the value may need mask 64 bits.
std::optional<uint64_t> parse_raw_value(std::string_view text, uint64_t mask) {
    const bool negative = text.starts_with('-');
    if (negative) text.remove_prefix(1);
    const bool hex = lower_case(text).starts_with("0x");
    if (hex) text.remove_prefix(2);
    uint64_t magnitude = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), magnitude, hex ? 16 : 10);
    if (error != std::errc() || end != text.end() || magnitude > (negative ? mask / 2 + 1 : mask)) return std::nullopt;
    return (negative ? ~magnitude + 1 : magnitude) & mask;
}

/// Reads `invalid_bit` and `none`, the two ways in which a meter can say "no value".
void read_invalid_markers(const yaml::Reader& line, Field& field) {
    if (const auto bit = line["invalid_bit"].integer(0, 16 * field.words - 1))
        field.invalid_bit = static_cast<int>(*bit);
    const uint64_t mask = UINT64_MAX >> (64 - field.bit_count);
    for (const auto& marker : line["none"].list()) {
        if (lower_case(marker.node().text) == "max") {
            field.none.push_back(field.is_signed || field.is_float ? mask >> 1 : mask);
        } else if (field.is_float && lower_case(marker.node().text) == "nan") {
            field.none.push_back(field.words == 1 ? 0x7E00 : field.words == 2 ? 0x7FC0'0000 : 0x7FF8'0000'0000'0000);
        } else if (const auto raw = parse_raw_value(marker.node().text, mask)) {
            field.none.push_back(*raw);
        } else {
            marker.expected(fmt::format("a raw value that the point's bits can hold, up to 0x{:X}, or max", mask));
        }
    }
}

void read_scaling(const yaml::Reader& line, Field& field, const Scope& scope) {
    field.scale = read_expression(line["scale"], scope);
    if (field.scale && field.scale.points().empty() && number_in(field.scale.constant()).value_or(0) == 0) {
        line["scale"].expected("a factor other than 0, such as 0.1");
    }
    const auto bounds = line["range"].list();
    if (bounds.size() == 2) {
        field.min = read_expression(bounds[0], scope);
        field.max = read_expression(bounds[1], scope);
    }
    const auto min = number_in(field.min.constant());
    const auto max = number_in(field.max.constant());
    const bool reversed = min && max && *min > *max;
    if (line["range"] && (bounds.size() != 2 || reversed)) {
        line["range"].expected("the least and the most, such as [1, 100]");
    }
}

/// If the point has an address, its formula may use `x` for the point's own value.
void read_formula(const yaml::Reader& entry, Field& field, const Scope& scope) {
    auto extended = scope;
    extended.resolve = [&](const std::string& name) {
        return name == "x" && field.range.count > 0 ? Scope::Binding(Expression::own_value) : scope.resolve(name);
    };
    field.formula = read_expression(entry, extended);
    if (entry && field.kind != Kind::number && field.kind != Kind::boolean) {
        entry.error("only a number or a bool can have a formula; remove it");
    }
}

/// Reads all keys but the address for a field that is stored as a number: a number, boolean, label or spectrum.
void read_number(const yaml::Reader& line, Field& field, const Scopes& scopes) {
    if (field.bcd && (field.is_signed || field.is_float))
        line["bcd"].error("BCD needs an unsigned type; use u16 or u32");
    if (const auto text = line["bits"].text()) {
        const auto span = parse_span(*text);
        if (span && span->second < field.bit_count && !field.is_float) {
            field.first_bit += span->first;
            field.bit_count = span->second - span->first + 1;
        } else {
            line["bits"].expected("the lowest and highest bit within an integer type, such as 8..15");
        }
    }
    read_invalid_markers(line, field);
    if (field.words > 1) field.word_order = read_order(line["word_order"], scopes.points);
    if (field.kind != Kind::number) return;
    read_integer_coding(line, field);
    read_labels(line["labels"], field);
    if (field.kind == Kind::label) return;
    read_scaling(line, field, scopes.points);
    if (const auto text = line["orders"].text()) {
        const auto span = parse_span(*text);
        if (!span) return line["orders"].expected("the first and last order, such as 2..31");
        field.kind = Kind::spectrum;
        field.first_order = span->first;
        field.range.count = field.words * (span->second - span->first + 1);
    } else if (line["negative_if"]) {
        read_negative_if(line["negative_if"], field, scopes.points);
    }
}

/// The type in which the point's registers are read. The table or `bit` may overrule the line's `type`.
Type stored_type(const yaml::Reader& line, modbus::Table table) {
    const auto whole_register = modbus::is_wide(table) ? Type::u32 : Type::u16;
    const auto type = line["type"].choice(point_type_names, whole_register);
    if (modbus::holds_bits(table)) return Type::boolean;
    if (line["bit"] && !is_integer_type(type)) return whole_register;
    if (modbus::is_wide(table) && registers_in(type) % 2 != 0 && type != Type::u8 && type != Type::boolean &&
        !is_text_or_time(type)) {
        line["type"].error(
            fmt::format("{} does not fill a register of four bytes; use a type of 32 or 64 bits, and for a part of it "
                        "add bits, such "
                        "as \"bits: 0..15\"",
                        name_of(point_type_names, type)));
        return whole_register;
    }
    return type;
}

}  // namespace

Expression read_expression(const yaml::Reader& entry, const Scope& scope) {
    const auto text = entry.text();
    if (!text) return {};
    auto expression = Expression::parse(*text, scope);
    if (expression) return std::move(*expression);
    entry.error(fmt::format("in {}, {}", in_quotes(*text), expression.error().message));
    return {};
}

std::optional<int> read_constant(const yaml::Reader& entry, const Scope& options, int min, int max) {
    const auto expression = read_expression(entry, options);
    const auto number = number_in(expression.constant());
    if (number && *number >= min && *number <= max && *number == std::round(*number)) return static_cast<int>(*number);
    if (expression) entry.expected(fmt::format("a whole number from {} to {}", min, max));
    return std::nullopt;
}

bool when_holds(const yaml::Reader& line, const Scope& options) {
    return std::ranges::all_of(line["when"].list(), [&](const yaml::Reader& condition) {
        return read_expression(condition, options).holds(unknown_point);
    });
}

Field read_field(const yaml::Reader& line, const ExpandedName& member, int base, const Scopes& scopes) {
    Field field;
    if (!line["at"]) {  // a point that is calculated from other points
        if (!line["formula"]) line.required("at", "0x0000");
        field.kind = line["type"].choice(point_type_names, Type::u16) == Type::boolean ? Kind::boolean : Kind::number;
        read_formula(line["formula"], field, scopes.points);
        return field;
    }
    field.range.table = read_table(line["table"], line["register_size"]);
    // From here on, addresses count 16-bit words, also in a table of wide registers.
    const int width = modbus::words_per_address(field.range.table);
    const bool is_bit = line["bit"] && !modbus::holds_bits(field.range.table);
    const auto type = stored_type(line, field.range.table);
    apply_type(field, type);
    if (!modbus::holds_bits(field.range.table)) field.swaps_bytes = read_byte_order(line["byte_order"], scopes.options);
    field.bcd = line["bcd"].boolean().value_or(false);

    int64_t address = (int64_t{base} + read_constant(line["at"], scopes.options, 0, 65535).value_or(0)) * width;
    if (type == Type::u8 || is_text_or_time(type)) {
        const int byte = read_constant(line["byte"], scopes.options, 0, 1000).value_or(0);
        address += byte / 2;
        field.first_byte = byte % 2;
        if (type == Type::u8 && field.first_byte == 0) field.first_bit = 8;  // the high byte
    }
    if (is_bit) {
        const auto bit = read_constant(line["bit"], scopes.options, 0, field.bit_count - 1).value_or(0) +
                         offset_in_pattern(line, member, 1, scopes.options);
        // A run of bits carries on into the next value: for a u16, bit 17 is bit 1 of the next register. A negative
        // `step` can give a negative bit, which is reported below as an address out of range.
        address += bit < 0 ? -65536 * int64_t{width} : bit / field.bit_count * field.words;
        field.first_bit += static_cast<int>(std::max<int64_t>(bit, 0) % field.bit_count);
        field.bit_count = 1;
        field.is_signed = false;
        field.kind = Kind::boolean;
    }
    if (is_text_or_time(type)) {
        read_text_or_time(line, field);
    } else {
        read_number(line, field, scopes);
    }
    read_formula(line["formula"], field, scopes.points);
    if (!is_bit)
        address += offset_in_pattern(line, member, (field.range.count + width - 1) / width, scopes.options) * width;
    if (address < 0 || address + field.range.count > 65536 * int64_t{width}) {
        line["at"].error(fmt::format("{} lies outside the addresses 0 to 0xFFFF; fix at, step or offset", member.name));
    } else {
        field.range.address = static_cast<int>(address);
    }
    return field;
}

void reject_unused_keys(const yaml::Reader& own, const yaml::Reader& line, const Field& field) {
    const bool has_address = field.range.count > 0;
    const bool bytes = field.kind == Kind::text || field.kind == Kind::time;
    const bool scaled = has_address && (field.kind == Kind::number || field.kind == Kind::spectrum);
    const bool one_byte = line["type"] && lower_case(line["type"].node().text) == "u8";
    const auto require = [&](std::string_view key, bool used, std::string_view needs) {
        if (own[key] && !used) own[key].error(fmt::format("{} has no effect here; it needs {}", key, needs));
    };
    require("scale", scaled, "a number with at, and without labels");
    require("labels", field.kind == Kind::label, "a number with at");
    require("orders", field.kind == Kind::spectrum, "a number with at, and without labels");
    require("byte", bytes || one_byte, "the type u8, text or time");
    for (const auto& key : coding_keys(line, field)) require(key.name, key.is_used, key.needs);
    require("length", field.kind == Kind::text, "the type text");
    require("layout", field.kind == Kind::time, "the type time");
    for (const auto* key : {"bit", "bits", "invalid_bit", "none"})
        require(key, has_address && !bytes, "a number with at");
}

Value read_value(const yaml::Reader& entry, const Field& field) {
    if (!entry) return {};
    if (field.kind == Kind::boolean) return entry.boolean().value_or(false);
    if (field.kind == Kind::number || field.kind == Kind::spectrum) return entry.number(-1e18, 1e18).value_or(0);
    Value value = entry.text().value_or("");
    if (const auto encoded = encode_field(field, value, unknown_point); !encoded && field.word_order.points().empty()) {
        entry.error(field.kind == Kind::label ? encoded.error().message + "; use one of its labels"
                                              : encoded.error().message);
    }
    return value;
}

}  // namespace meterbridge::model
