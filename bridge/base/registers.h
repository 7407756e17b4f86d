#pragma once

#include <compare>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace meterbridge {

enum class Table : uint8_t { holding, input, coil, discrete };
constexpr std::string_view table_words = "holding input coil discrete";

inline bool holds_bits(Table table) { return table == Table::coil || table == Table::discrete; }
uint8_t read_function(Table table);

/// Registers; or coils and discrete inputs, as 0 or 1 each.
using Words = std::vector<uint16_t>;

/// A run of addresses in one table.
struct Extent {
    Table table = Table::holding;
    int address = 0;
    int count = 0;

    int end() const { return address + count; }
    bool contains(const Extent& other) const {
        return table == other.table && address <= other.address && other.end() <= end();
    }
    bool overlaps(const Extent& other) const {
        return table == other.table && address < other.end() && other.address < end();
    }
    auto operator<=>(const Extent&) const = default;
};

/// `holding 0x1100-0x1109`
std::string format_extent(const Extent& extent);

/// Sorted, with those that overlap joined, and with `touching` also those that only meet.
std::vector<Extent> united(std::vector<Extent> extents, bool touching = false);

/// What some requests have read from a meter.
class Registers {
public:
    void put(Table table, int address, Words words);
    /// The newest words of `extent` that one request read together; empty if none did.
    std::span<const uint16_t> find(const Extent& extent) const;
    void clear() { blocks_.clear(); }

private:
    struct Block {
        Extent extent;
        Words words;
    };
    std::vector<Block> blocks_;
};

}  // namespace meterbridge
