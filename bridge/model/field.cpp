#include "bridge/model/field.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <limits>

namespace meterbridge::model {
namespace {

uint64_t low_bits_mask(int count) { return count >= 64 ? UINT64_MAX : (uint64_t{1} << count) - 1; }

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

/// Prints `number` with the `std::to_chars` arguments in `format`, and parses the text as a double. This rounds in
/// decimal digits, which binary arithmetic cannot do exactly.
template <class Number, class... Format>
double through_decimal_text(Number number, Format... format) {
    std::array<char, 32> text{};
    double result = 0;
    std::from_chars(text.data(), std::to_chars(text.data(), text.data() + text.size(), number, format...).ptr, result);
    return result;
}

/// Rounds to `digits` significant digits, to remove floating-point error: 0.30000000000000004 becomes 0.3.
double round_to_digits(double number, int digits) {
    return through_decimal_text(number, std::chars_format::general, digits);
}

/// Multiplies by `scale`, and rounds to the decimal places of the scale: 2301 times 0.1 gives exactly 230.1.
double scaled_integer(double integer, double scale) {
    const double shift = std::pow(10.0, decimals_for(scale));
    return std::round(integer * (scale * shift)) / shift;
}

/// Extracts the unscaled number from `raw`, which is the field's registers joined together. Empty if the meter marks
/// the value as invalid, or if the bits are NaN, infinity or invalid BCD.
std::optional<double> unpack(const Field& field, uint64_t raw) {
    if (field.invalid_bit && (raw >> *field.invalid_bit & 1) != 0) return std::nullopt;
    uint64_t bits = raw >> field.first_bit & low_bits_mask(field.bit_count);
    if (std::ranges::find(field.none, bits) != field.none.end()) return std::nullopt;
    if (field.is_float) {
        // Use the shortest decimal that identifies a 32-bit float: 230.1, not 230.10000610351562.
        const auto single = std::bit_cast<float>(static_cast<uint32_t>(bits));
        const double number = field.words == 4 ? std::bit_cast<double>(bits)
                                               : through_decimal_text(single, std::chars_format::scientific);
        return std::isfinite(number) ? std::optional(number) : std::nullopt;
    }
    if (field.bcd) {
        double number = 0;
        for (double weight = 1; bits != 0; bits >>= 4, weight *= 10) {
            if ((bits & 15) > 9) return std::nullopt;
            number += static_cast<double>(bits & 15) * weight;
        }
        return number;
    }
    const bool negative = field.is_signed && (bits >> (field.bit_count - 1) & 1) != 0;
    return negative ? static_cast<double>(static_cast<int64_t>(bits | ~low_bits_mask(field.bit_count)))
                    : static_cast<double>(bits);
}

/// The min and max of an integer field before scaling. They are capped at 2^53, beyond which a double cannot hold every
/// integer.
std::pair<double, double> integer_limits(const Field& field) {
    const int digits = field.bit_count / 4;
    if (field.bcd) return {0, std::min(std::pow(10.0, digits) - 1, 0x1p53)};
    const double span = std::ldexp(1.0, std::min(field.bit_count - (field.is_signed ? 1 : 0), 53));
    return {field.is_signed ? -span : 0, span - 1};
}

/// The reverse of `unpack`. Empty if the field cannot hold `number`. The range checks are negated so that NaN fails
/// them too.
std::optional<uint64_t> pack(const Field& field, double number) {
    if (field.is_float) {
        if (field.words == 4) return std::bit_cast<uint64_t>(number);
        if (!(std::abs(number) <= std::numeric_limits<float>::max())) return std::nullopt;
        return std::bit_cast<uint32_t>(static_cast<float>(number));
    }
    number = std::round(number);
    const auto [min, max] = integer_limits(field);
    if (!(number >= min && number <= max)) return std::nullopt;
    auto bits = static_cast<uint64_t>(static_cast<int64_t>(number));
    if (field.bcd) {
        uint64_t digits = 0;
        for (int shift = 0; bits != 0; bits /= 10, shift += 4) digits |= bits % 10 << shift;
        bits = digits;
    }
    return (bits & low_bits_mask(field.bit_count)) << field.first_bit;
}

/// The bits that belong to the field, including its `invalid_bit`.
uint64_t raw_mask(const Field& field) {
    return low_bits_mask(field.bit_count) << field.first_bit |
           (field.invalid_bit ? uint64_t{1} << *field.invalid_bit : 0);
}

std::optional<double> decode_number(const Field& field, uint64_t raw, double scale) {
    const auto number = unpack(field, raw);
    if (!number || scale == 1) return number;
    const double scaled = field.is_float ? *number * scale : scaled_integer(*number, scale);
    if (!std::isfinite(scaled)) return std::nullopt;
    // A 32-bit float has at most 9 significant digits, and a 64-bit float is reliable to 15.
    return field.is_float ? round_to_digits(scaled, field.words == 2 ? 9 : 15) : scaled;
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
    return encoded;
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
    if (field.kind == Kind::number) return *number;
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
    return rounded == 0 ? 0 : round_to_digits(rounded, 14);  // never -0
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
        const auto raw = number ? pack(field, *number / *scale) : std::nullopt;
        if (!raw) return tl::unexpected(does_not_fit);
        append_words(encoded.words, *raw, field.words, *low_first);
        append_words(encoded.masks, raw_mask(field), field.words, *low_first);
    }
    return encoded;
}

modbus::Words field_masks(const Field& field) {
    if (field.kind == Kind::time) return encode_bytes(field, std::vector<uint8_t>(field.layout.letters.size())).masks;
    if (field.kind == Kind::text) return encode_bytes(field, std::vector<uint8_t>(text_capacity(field))).masks;
    modbus::Words masks;
    while (std::ssize(masks) < field.range.count) {
        append_words(masks, raw_mask(field), field.words, is_low_first(field, unknown_point).value_or(false));
    }
    return masks;
}

std::optional<ValueRange> writable_range(const Field& field, const Lookup& lookup) {
    const auto scale = scale_of(field, lookup);
    if (!scale) return std::nullopt;
    ValueRange range{-1e15, 1e15, 0};  // for a float
    if (!field.is_float) {
        const auto [min, max] = integer_limits(field);
        range = {scaled_integer(min, *scale), scaled_integer(max, *scale), round_to_digits(std::abs(*scale), 12)};
        if (*scale < 0) std::swap(range.min, range.max);
    }
    if (!field.min) return range;
    const auto min = number_in(field.min.evaluate(lookup));
    const auto max = number_in(field.max.evaluate(lookup));
    if (!min || !max) return std::nullopt;
    return ValueRange{std::max(range.min, round_to_digits(*min, 15)), std::min(range.max, round_to_digits(*max, 15)),
                      range.step};
}

}  // namespace meterbridge::model
