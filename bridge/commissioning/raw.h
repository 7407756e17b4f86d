#pragma once

// Registers without a model: for finding out how a meter codes its values.

#include <map>
#include <string_view>
#include <vector>

#include "bridge/commissioning/device_reader.h"

namespace meterbridge::commissioning {

/// `0x100`, `0x100-0x10F` or `256+16`.
Expected<modbus::RegisterRange> parse_register_range(std::string_view text, modbus::Table table);

/// By address. Those that the meter refuses are missing.
using RawWords = std::map<int, uint16_t>;

/// Reads as much of `range` as the meter gives. An error if that is nothing, or if it falls silent.
Expected<RawWords> read_raw(DeviceReader& reader, const modbus::RegisterRange& range);

/// What `raw_decodings` gives, in its order.
Strings raw_decoding_names(modbus::Table table);

/// The word at `address`, alone and with the next one, in each decoding. An implausible one is unknown.
std::vector<model::Value> raw_decodings(const RawWords& words, modbus::Table table, int address);

}  // namespace meterbridge::commissioning
