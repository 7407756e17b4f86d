#include "bridge/commissioning/raw.h"

#include <fmt/core.h>

#include <cmath>

namespace meterbridge::commissioning {
namespace {

constexpr int longest_raw_range = 2000;
/// Within the limit of nearly every meter, and even, so that no pair of registers is split.
constexpr int raw_chunk = 60;

model::Value printable_pair(uint16_t word) {
    const std::string text{static_cast<char>(word >> 8), static_cast<char>(word)};
    const auto is_plain = [](char letter) { return letter >= ' ' && letter <= '~'; };
    return is_plain(text[0]) && is_plain(text[1]) ? model::Value(text) : model::Value();
}

/// Any 32 bits are some float, but a meter shows only those of a sensible size.
model::Value sensible_float(uint16_t high, uint16_t low) {
    model::Field field;
    field.words = field.range.count = 2;
    field.bit_count = 32;
    field.is_float = true;
    const auto number = model::number_in(model::decode_field(field, modbus::Words{high, low}, model::unknown_point));
    const bool sensible = number && (*number == 0 || (std::abs(*number) > 1e-5 && std::abs(*number) < 1e11));
    return sensible ? model::Value(*number) : model::Value();
}

}  // namespace

Expected<modbus::RegisterRange> parse_register_range(std::string_view text, modbus::Table table) {
    const auto mark = text.find_first_of("+-");
    const auto first = parse_integer(text.substr(0, mark));
    const auto second = mark == std::string_view::npos ? first : parse_integer(text.substr(mark + 1));
    const auto is_address = [](std::optional<int64_t> number) { return number && *number >= 0 && *number <= 0xFFFF; };
    if (is_address(first) && is_address(second)) {
        const auto count = mark != std::string_view::npos && text[mark] == '+' ? *second : *second - *first + 1;
        if (count >= 1 && count <= longest_raw_range && is_address(*first + count - 1))
            return modbus::RegisterRange{table, static_cast<int>(*first), static_cast<int>(count)};
    }
    return tl::unexpected(
        Error{fmt::format("{} is not a range of up to {} addresses from 0 to 0xFFFF; write 0x100-0x10F or 256+16",
                          in_quotes(text), longest_raw_range)});
}

Expected<RawWords> read_raw(DeviceReader& reader, const modbus::RegisterRange& range) {
    RawWords words;
    std::vector<modbus::RegisterRange> pending;
    for (int at = range.address; at < range.end(); at += raw_chunk)
        pending.insert(pending.begin(), {range.table, at, std::min(raw_chunk, range.end() - at)});
    uint8_t refusal = 0;
    while (!pending.empty() && refusal != 1) {
        const auto piece = pending.back();
        pending.pop_back();
        const auto reply = reader.read(piece);
        if (reply.status == modbus::ReplyStatus::ok) {
            int address = piece.address;
            for (const auto word : reply.words) words[address++] = word;
            continue;
        }
        if (reply.status != modbus::ReplyStatus::exception) return tl::unexpected(reader.explain(reply));
        refusal = reply.exception;
        if (piece.count == 1) continue;
        // Halves stay even for as long as they can: many meters refuse half of a 32-bit value.
        const int half = piece.count == 2 ? 1 : (piece.count + 2) / 4 * 2;
        pending.push_back({piece.table, piece.address + half, piece.count - half});
        pending.push_back({piece.table, piece.address, half});
    }
    if (!words.empty()) return words;
    return tl::unexpected(
        Error{fmt::format("the meter refuses {} with {}; try another --table, or other addresses (they count from 0)",
                          modbus::format_range(range), modbus::describe_exception(refusal))});
}

Strings raw_decoding_names(modbus::Table table) {
    if (modbus::holds_bits(table)) return {"bit"};
    return split("hex u16 s16 text u32 s32 f32 u32_low_first s32_low_first f32_low_first", ' ');
}

std::vector<model::Value> raw_decodings(const RawWords& words, modbus::Table table, int address) {
    std::vector<model::Value> values;
    // A signed reading is shown only where it differs.
    const auto add_integer = [&](uint32_t number, int32_t with_sign) {
        values.emplace_back(static_cast<double>(number));
        values.push_back(with_sign < 0 ? model::Value(static_cast<double>(with_sign)) : model::Value());
    };
    const auto add_pair = [&](uint16_t high, uint16_t low) {
        const uint32_t number = uint32_t{high} << 16 | low;
        add_integer(number, static_cast<int32_t>(number));
        values.push_back(sensible_float(high, low));
    };
    const auto word = words.find(address);
    if (word != words.end() && modbus::holds_bits(table)) return {model::Value(static_cast<double>(word->second))};
    if (word != words.end()) {
        values.emplace_back(fmt::format("{:04X}", word->second));
        add_integer(word->second, static_cast<int16_t>(word->second));
        values.push_back(printable_pair(word->second));
        if (const auto next = words.find(address + 1); next != words.end()) {
            add_pair(word->second, next->second);
            add_pair(next->second, word->second);
        }
    }
    values.resize(raw_decoding_names(table).size());
    return values;
}

}  // namespace meterbridge::commissioning
