#include "bridge/model/field.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "bridge/model/number_coding.h"

namespace meterbridge::model {
namespace {

/// Whether the low word comes first. Empty if the word order depends on a point that is unknown, or if the expression
/// gives neither order.
std::optional<bool> is_low_first(const Field& field, const Lookup& lookup) {
    if (field.words == 1 || !field.word_order) return false;
    const auto order = to_text(field.word_order.evaluate(lookup));
    if (order != "low_first" && order != "high_first") return std::nullopt;
    return order == "low_first";
}

/// Empty if the scale is unknown or zero. A meter that is still starting may report a ratio of 0, and its values must
/// then be unknown instead of 0.
std::optional<double> scale_of(const Field& field, const Lookup& lookup) {
    const auto scale = field.scale ? number_in(field.scale.evaluate(lookup)) : 1.0;
    if (!scale || *scale == 0) return std::nullopt;
    return scale;
}

uint64_t join_words(std::span<const uint16_t> words, bool low_first) {
    uint64_t raw = 0;
    for (size_t i = 0; i < words.size(); ++i) raw = raw << 16 | words[low_first ? words.size() - 1 - i : i];
    return raw;
}

void append_words(modbus::Words& words, uint64_t raw, int count, bool low_first) {
    for (int i = 0; i < count; ++i) words.push_back(static_cast<uint16_t>(raw >> 16 * (low_first ? i : count - 1 - i)));
}

/// Multiplies by `scale`, and rounds to the decimal places of the scale: 2301 times 0.1 gives exactly 230.1.
double scaled_integer(double integer, double scale) {
    const double shift = std::pow(10.0, decimals_for(scale));
    return std::round(integer * (scale * shift)) / shift;
}

std::optional<double> decode_number(const Field& field, uint64_t raw, double scale) {
    const auto number = unpack_number(field, raw);
    if (!number || scale == 1) return number;
    const double scaled = field.has_fixed_step() ? scaled_integer(*number, scale) : *number * scale;
    if (!std::isfinite(scaled)) return std::nullopt;
    // A 32-bit float has at most 9 significant digits, and a 64-bit float is reliable to 15.
    return field.has_fixed_step() ? scaled : round_to_digits(scaled, field.is_float && field.words == 2 ? 9 : 15);
}

/// Converts between the registers on the wire and registers with the high byte first. It works in both directions.
modbus::Words in_byte_order(const Field& field, modbus::Words words) {
    if (field.swaps_bytes) std::ranges::transform(words, words.begin(), swap_bytes);
    return words;
}

Encoded in_byte_order(const Field& field, Encoded encoded) {
    return {in_byte_order(field, std::move(encoded.words)), in_byte_order(field, std::move(encoded.masks))};
}

/// Gives `magnitude` the sign that the field's `negative_if` says. Unknown if the sign is unknown.
Value with_separate_sign(const Field& field, double magnitude, const Lookup& lookup) {
    if (!is_known(field.negative_if->evaluate(lookup))) return {};
    return field.negative_if->holds(lookup) && magnitude != 0 ? -magnitude : magnitude;
}

std::vector<uint8_t> bytes_of(const Field& field, std::span<const uint16_t> words) {
    std::vector<uint8_t> bytes;
    for (const auto word : words)
        bytes.insert(bytes.end(), {static_cast<uint8_t>(word >> 8), static_cast<uint8_t>(word)});
    bytes.erase(bytes.begin(), bytes.begin() + field.first_byte);
    return bytes;
}

Encoded encode_bytes(const Field& field, const std::vector<uint8_t>& bytes) {
    Encoded encoded{modbus::Words(static_cast<size_t>(field.range.count)),
                    modbus::Words(static_cast<size_t>(field.range.count))};
    auto at = static_cast<size_t>(field.first_byte);
    for (const auto byte : bytes) {
        const int shift = at % 2 == 0 ? 8 : 0;
        encoded.words[at / 2] |= static_cast<uint16_t>(byte << shift);
        encoded.masks[at / 2] |= static_cast<uint16_t>(0xFF << shift);
        ++at;
    }
    return in_byte_order(field, std::move(encoded));
}

size_t text_capacity(const Field& field) { return static_cast<size_t>(2 * field.range.count - field.first_byte); }

/// Decodes a BCD version number with one part in each byte: 0x01 0x10 is `1.10`.
Value decode_version(const std::vector<uint8_t>& bytes) {
    auto text = format_hex(bytes);
    if (text.find_first_of("ABCDEF") != std::string::npos) return {};
    std::ranges::replace(text, ' ', '.');
    return text.substr(text.starts_with('0') ? 1 : 0);
}

Expected<Encoded> encode_text(const Field& field, const std::string& text) {
    std::vector<uint8_t> bytes(text.begin(), text.end());
    if (field.bcd) {
        bytes.clear();
        for (const auto& part : split(text, '.'))
            bytes.push_back(static_cast<uint8_t>(parse_integer("0x" + part).value_or(0xFF)));
        if (bytes.size() != text_capacity(field) || decode_version(bytes) != Value(text))
            return tl::unexpected(
                Error{fmt::format("this is no version of {} parts; write it like 1.05", text_capacity(field))});
    }
    if (bytes.size() > text_capacity(field))
        return tl::unexpected(Error{fmt::format("the text is too long; use {} bytes at most", text_capacity(field))});
    bytes.resize(text_capacity(field));
    return encode_bytes(field, bytes);
}

Value decode_bytes(const Field& field, std::span<const uint16_t> words, const TimeZone& zone) {
    const auto bytes = bytes_of(field, words);
    if (field.kind == Kind::time) {
        const auto time = decode_time(field.layout, bytes, zone);
        return time ? Value(*time) : Value();
    }
    if (field.bcd) return decode_version(bytes);
    std::string text(bytes.begin(), bytes.end());
    // Skip leading NUL padding. The text then ends at the first NUL or 0xFF byte.
    text.erase(0, text.find_first_not_of('\0'));
    text.erase(std::min(text.find_first_of(std::string_view("\0\xFF", 2)), text.size()));
    text = trimmed(printable(text));
    return text.empty() ? Value() : Value(text);
}

/// The value in the field's registers, before any formula is applied.
Value decode_registers(const Field& field, std::span<const uint16_t> words, const Lookup& lookup,
                       const TimeZone& zone) {
    if (field.kind == Kind::text || field.kind == Kind::time) return decode_bytes(field, words, zone);
    const auto low_first = is_low_first(field, lookup);
    const auto scale = scale_of(field, lookup);
    if (!low_first || !scale) return {};
    if (field.kind == Kind::spectrum) {
        Spectrum spectrum{field.first_order, {}};
        const auto width = static_cast<size_t>(field.words);
        for (; !words.empty(); words = words.subspan(width)) {
            spectrum.levels.push_back(decode_number(field, join_words(words.first(width), *low_first), *scale));
        }
        return spectrum;
    }
    const auto number = decode_number(field, join_words(words, *low_first), *scale);
    if (!number) return {};
    if (field.kind == Kind::number) return field.negative_if ? with_separate_sign(field, *number, lookup) : *number;
    if (field.kind == Kind::boolean) return *number != 0;
    const auto label =
        std::ranges::find(field.labels, *number, [](const Label& l) { return static_cast<double>(l.code); });
    return label == field.labels.end() ? Value() : Value(label->name);
}

/// Converts `value` to numbers that still include the scale: one number, or one for each order of a spectrum. Empty if
/// the value does not suit the field's kind.
std::vector<std::optional<double>> numbers_to_encode(const Field& field, const Value& value) {
    if (const auto* on = std::get_if<bool>(&value); on && field.kind == Kind::boolean) return {*on ? 1.0 : 0.0};
    if (number_in(value) && field.kind == Kind::number) return {number_in(value)};
    if (const auto* spectrum = std::get_if<Spectrum>(&value); spectrum && field.kind == Kind::spectrum)
        return spectrum->levels;
    const auto label = std::ranges::find(field.labels, to_text(value), &Label::name);
    if (label != field.labels.end()) return {static_cast<double>(label->code)};
    return {};
}

}  // namespace

std::optional<double> counter_scale(const Field& field, const Lookup& lookup) {
    const auto scale = scale_of(field, lookup);
    if (!scale || field.range.count == 0) return std::nullopt;
    if (!field.formula) return scale;
    const auto value_at = [&](double raw) {
        return number_in(field.formula.evaluate(
            [&](size_t point) { return point == Expression::own_value ? Value(raw * *scale) : lookup(point); }));
    };
    const auto low = value_at(1e6);
    const auto high = value_at(2e6);
    return low && high ? std::optional(round_to_digits((*high - *low) / 1e6, 6)) : std::nullopt;
}

Value unknown_point(size_t) { return {}; }

int decimals_for(double step) {
    step = std::abs(step);
    const int min_decimals = std::clamp(static_cast<int>(std::ceil(-std::log10(step) - 1e-9)), 0, 15);
    // Allow up to two more decimals if they show the step exactly: 0.25 needs 2, although 1 would tell its steps apart.
    for (int decimals = min_decimals; decimals <= min_decimals + 2; ++decimals) {
        const double shifted = step * std::pow(10.0, decimals);
        if (std::abs(shifted - std::round(shifted)) < 1e-9 * shifted) return decimals;
    }
    return min_decimals;
}

Value decode_field(const Field& field, std::span<const uint16_t> words, const Lookup& lookup, const TimeZone& zone) {
    if (std::ssize(words) != field.range.count) return {};
    modbus::Words swapped;
    if (field.swaps_bytes) {
        swapped = in_byte_order(field, modbus::Words(words.begin(), words.end()));
        words = swapped;
    }
    auto stored = words.empty() ? Value() : decode_registers(field, words, lookup, zone);
    if (!field.formula) return stored;
    if (!words.empty() && !is_known(stored)) return {};
    const auto result =
        field.formula.evaluate([&](size_t point) { return point == Expression::own_value ? stored : lookup(point); });
    if (field.kind == Kind::boolean) return std::holds_alternative<bool>(result) ? result : Value();
    const auto number = number_in(result);
    return number ? Value(without_rounding_error(*number)) : Value();
}

double without_rounding_error(double number) {
    // Rounding to 14 significant digits is not enough for a difference of two large numbers, such as
    // 100000.1 - 100000 = 0.10000000000582, so the number is first rounded to 6 decimals.
    const double rounded = std::abs(number) < 1e9 ? std::round(number * 1e6) / 1e6 : number;
    if (rounded == 0) return 0;                                               // never -0
    return std::abs(rounded) < 1e8 ? rounded : round_to_digits(rounded, 14);  // a smaller one has 14 digits at most
}

Expected<Encoded> encode_field(const Field& field, const Value& value, const Lookup& lookup, const TimeZone& zone) {
    if (field.kind == Kind::time) {
        const auto bytes = encode_time(field.layout, to_text(value), zone);
        if (!bytes) return tl::unexpected(bytes.error());
        return encode_bytes(field, *bytes);
    }
    if (field.kind == Kind::text) return encode_text(field, to_text(value));
    const auto low_first = is_low_first(field, lookup);
    const auto scale = scale_of(field, lookup);
    if (!low_first || !scale)
        return tl::unexpected(Error{"a setting that gives this point its scale has no valid value; set that first"});
    const auto numbers = numbers_to_encode(field, value);
    const Error does_not_fit{fmt::format("{} does not fit this point", in_quotes(to_text(value)))};
    if (std::ssize(numbers) * field.words != field.range.count) return tl::unexpected(does_not_fit);
    Encoded encoded;
    for (const auto& number : numbers) {
        if (!number) return tl::unexpected(does_not_fit);
        const auto raw = pack_number(field, field.negative_if ? std::abs(*number / *scale) : *number / *scale);
        if (!raw) return tl::unexpected(does_not_fit);
        append_words(encoded.words, *raw, field.words, *low_first);
        append_words(encoded.masks, raw_mask(field), field.words, *low_first);
    }
    return in_byte_order(field, std::move(encoded));
}

modbus::Words words_of_raw(const Field& field, uint64_t raw, const Lookup& lookup) {
    modbus::Words words;
    append_words(words, raw, field.words, is_low_first(field, lookup).value_or(false));
    return in_byte_order(field, std::move(words));
}

double resolution_near(const Field& field, double value, double scale) {
    if (field.has_fixed_step()) return std::abs(scale);
    return unscaled_resolution(field, value / scale) * std::abs(scale);
}

modbus::Words field_masks(const Field& field) {
    if (field.kind == Kind::time) return encode_bytes(field, std::vector<uint8_t>(field.layout.letters.size())).masks;
    if (field.kind == Kind::text) return encode_bytes(field, std::vector<uint8_t>(text_capacity(field))).masks;
    modbus::Words masks;
    const auto of_one_number = words_of_raw(field, raw_mask(field), unknown_point);
    while (std::ssize(masks) < field.range.count) masks.insert(masks.end(), of_one_number.begin(), of_one_number.end());
    return masks;
}

std::optional<ValueRange> writable_range(const Field& field, const Lookup& lookup) {
    const auto scale = scale_of(field, lookup);
    if (!scale) return std::nullopt;
    ValueRange range{field.has_sign() ? -1e15 : 0, 1e15, 0};  // for a float, or a number with an exponent
    if (field.has_fixed_step()) {
        const auto [min, max] = integer_limits(field);
        range = {scaled_integer(field.negative_if ? -max : min, *scale), scaled_integer(max, *scale), 0};
    } else if (field.words == 1) {
        range = {-largest_f16 * *scale, largest_f16 * *scale, 0};
    } else if (*scale < 0) {
        range = {-range.min, -range.max, 0};
    }
    if (*scale < 0) std::swap(range.min, range.max);
    if (!field.is_float && field.exponent != Exponent::with_sign) range.step = round_to_digits(std::abs(*scale), 12);
    if (!field.min) return range;
    const auto min = number_in(field.min.evaluate(lookup));
    const auto max = number_in(field.max.evaluate(lookup));
    if (!min || !max) return std::nullopt;
    return ValueRange{std::max(range.min, round_to_digits(*min, 15)), std::min(range.max, round_to_digits(*max, 15)),
                      range.step};
}

}  // namespace meterbridge::model
