#pragma once

#include <compare>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "bridge/base/enum_names.h"

namespace meterbridge::modbus {

enum class Table : uint8_t { holding, input, coil, discrete };
constexpr EnumNames<Table, 4> table_names{
    {{Table::holding, "holding"}, {Table::input, "input"}, {Table::coil, "coil"}, {Table::discrete, "discrete"}}};

inline bool holds_bits(Table table) { return table == Table::coil || table == Table::discrete; }
uint8_t read_function(Table table);

/// Registers; or coils and discrete inputs, as 0 or 1 each.
using Words = std::vector<uint16_t>;

/// A run of addresses in one table.
struct RegisterRange {
    Table table = Table::holding;
    int address = 0;
    int count = 0;

    int end() const { return address + count; }
    bool contains(const RegisterRange& other) const {
        return table == other.table && address <= other.address && other.end() <= end();
    }
    bool overlaps(const RegisterRange& other) const {
        return table == other.table && address < other.end() && other.address < end();
    }
    auto operator<=>(const RegisterRange&) const = default;
};

/// `holding 0x1100-0x1109`
std::string format_range(const RegisterRange& range);

/// Sorted, with those that overlap joined, and with `touching` also those that only meet.
std::vector<RegisterRange> united(std::vector<RegisterRange> ranges, bool touching = false);

/// What some requests have read from a meter.
class Registers {
public:
    void put(Table table, int address, Words words);
    /// The newest words of `range` that one request read together; empty if none did.
    std::span<const uint16_t> find(const RegisterRange& range) const;
    void clear() { blocks_.clear(); }

private:
    struct Block {
        RegisterRange range;
        Words words;
    };
    std::vector<Block> blocks_;
};

}  // namespace meterbridge::modbus
