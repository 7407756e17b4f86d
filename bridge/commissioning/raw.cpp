#include "bridge/commissioning/raw.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace meterbridge::commissioning {
namespace {

constexpr int max_raw_range = 2000;
/// Registers per request. This is within the limit of nearly every meter, and even, so that no 32-bit value is split.
constexpr int raw_chunk_size = 60;
constexpr uint8_t illegal_function_exception = 1;

/// The register as two ASCII characters, if both are printable.
model::Value printable_pair(uint16_t word) {
    const std::string text{static_cast<char>(word >> 8), static_cast<char>(word)};
    const auto is_plain = [](char letter) { return letter >= ' ' && letter <= '~'; };
    return is_plain(text[0]) && is_plain(text[1]) ? model::Value(text) : model::Value();
}

/// Two registers as a float, if its size is plausible for a meter. Any 32 bits decode to some float, so without this
/// limit the table would be full of values such as 3e-41.
model::Value plausible_float(uint16_t high, uint16_t low) {
    model::Field field;
    field.words = field.range.count = 2;
    field.bit_count = 32;
    field.is_float = true;
    const auto number = model::number_in(model::decode_field(field, modbus::Words{high, low}, model::unknown_point));
    const bool plausible = number && (*number == 0 || (std::abs(*number) > 1e-5 && std::abs(*number) < 1e11));
    return plausible ? model::Value(*number) : model::Value();
}

}  // namespace

Expected<modbus::RegisterRange> parse_register_range(std::string_view text, modbus::Table table) {
    const auto separator = text.find_first_of("+-");
    const auto first = parse_integer(text.substr(0, separator));
    const auto second = separator == std::string_view::npos ? first : parse_integer(text.substr(separator + 1));
    const auto is_address = [](std::optional<int64_t> number) { return number && *number >= 0 && *number <= 0xFFFF; };
    if (is_address(first) && is_address(second)) {
        const auto count =
            separator != std::string_view::npos && text[separator] == '+' ? *second : *second - *first + 1;
        if (count >= 1 && count <= max_raw_range && is_address(*first + count - 1))
            return modbus::RegisterRange{table, static_cast<int>(*first), static_cast<int>(count)};
    }
    return tl::unexpected(
        Error{fmt::format("{} is not a range of up to {} addresses from 0 to 0xFFFF; write 0x100-0x10F or 256+16",
                          in_quotes(text), max_raw_range)});
}

Expected<std::pair<int, int>> parse_unit_range(std::string_view text, modbus::Protocol protocol) {
    const auto units = parse_register_range(text, modbus::Table::holding);
    const int lowest = protocol == modbus::Protocol::modbus_tcp ? 0 : 1;
    if (units && units->address >= lowest && units->end() <= 256) return std::pair(units->address, units->end() - 1);
    return tl::unexpected(Error{"write one address or a range within 1-255, such as 1-32; 0 works only on tcp://"});
}

Expected<RawWords> read_raw(DeviceReader& reader, const modbus::RegisterRange& range) {
    RawWords words;
    // A stack of the pieces still to read, with the lowest address on top. A refused piece is split in two and retried,
    // down to single registers.
    std::vector<modbus::RegisterRange> pending;
    for (int at = range.address; at < range.end(); at += raw_chunk_size)
        pending.insert(pending.begin(), {range.table, at, std::min(raw_chunk_size, range.end() - at)});
    uint8_t last_exception = 0;
    // "Illegal function" means that the meter lacks this whole table, so smaller pieces would not help.
    while (!pending.empty() && last_exception != illegal_function_exception) {
        const auto piece = pending.back();
        pending.pop_back();
        const auto reply = reader.read(piece);
        if (reply.status == modbus::ReplyStatus::ok) {
            int address = piece.address;
            for (const auto word : reply.words) words[address++] = word;
            continue;
        }
        if (reply.status != modbus::ReplyStatus::exception || modbus::asks_for_patience(reply.exception))
            return tl::unexpected(reader.explain(reply));
        last_exception = reply.exception;
        if (piece.count == 1) continue;
        // Split at an even count for as long as possible, because many meters refuse to return half of a 32-bit value.
        const int half = piece.count == 2 ? 1 : (piece.count + 2) / 4 * 2;
        pending.push_back({piece.table, piece.address + half, piece.count - half});
        pending.push_back({piece.table, piece.address, half});
    }
    if (!words.empty()) return words;
    return tl::unexpected(
        Error{fmt::format("the meter refuses {} with {}; try another table, or other addresses (they count from 0)",
                          modbus::format_range(range), modbus::describe_exception(last_exception))});
}

Strings raw_decoding_names(modbus::Table table) {
    if (modbus::holds_bits(table)) return {"bit"};
    return split("hex u16 s16 text u32 s32 f32 u32_low_first s32_low_first f32_low_first", ' ');
}

std::vector<model::Value> raw_decodings(const RawWords& words, modbus::Table table, int address) {
    std::vector<model::Value> values;
    // The signed value is shown only if it is negative. Otherwise it equals the unsigned value.
    const auto add_integer = [&](uint32_t number, int32_t with_sign) {
        values.emplace_back(static_cast<double>(number));
        values.push_back(with_sign < 0 ? model::Value(static_cast<double>(with_sign)) : model::Value());
    };
    const auto add_pair = [&](uint16_t high, uint16_t low) {
        const uint32_t number = uint32_t{high} << 16 | low;
        add_integer(number, static_cast<int32_t>(number));
        values.push_back(plausible_float(high, low));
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
