#pragma once

// Registers without a model: for finding out how a meter codes its values.

#include <map>
#include <string_view>
#include <vector>

#include "bridge/diagnose/enquiry.h"

namespace meterbridge {

/// `0x100`, `0x100-0x10F` or `256+16`.
Expected<RegisterRange> parse_register_range(std::string_view text, Table table);

/// By address. Those that the meter refuses are missing.
using RawWords = std::map<int, uint16_t>;

/// Reads as much of `range` as the meter gives. An error if that is nothing, or if it falls silent.
Expected<RawWords> read_raw(DeviceReader& reader, const RegisterRange& range);

/// What `raw_decodings` gives, in its order.
Strings raw_decoding_names(Table table);

/// The word at `address`, alone and with the next one, in each decoding. An implausible one is unknown.
std::vector<Value> raw_decodings(const RawWords& words, Table table, int address);

}  // namespace meterbridge
