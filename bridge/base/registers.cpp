#include "bridge/base/registers.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "bridge/base/text.h"

namespace meterbridge {

uint8_t read_function(Table table) { return std::array<uint8_t, 4>{3, 4, 1, 2}.at(static_cast<size_t>(table)); }

std::string format_extent(const Extent& extent) {
    const auto start =
        fmt::format("{} 0x{:04X}", split(table_words, ' ').at(static_cast<size_t>(extent.table)), extent.address);
    return extent.count > 1 ? fmt::format("{}-0x{:04X}", start, extent.end() - 1) : start;
}

std::vector<Extent> united(std::vector<Extent> extents, bool touching) {
    std::ranges::sort(extents);
    std::vector<Extent> result;
    for (const auto& extent : extents) {
        if (extent.count == 0) continue;
        if (!result.empty() && result.back().table == extent.table &&
            extent.address < result.back().end() + (touching ? 1 : 0)) {
            result.back().count = std::max(result.back().count, extent.end() - result.back().address);
        } else {
            result.push_back(extent);
        }
    }
    return result;
}

void Registers::put(Table table, int address, Words words) {
    const Extent extent{table, address, static_cast<int>(words.size())};
    std::erase_if(blocks_, [&](const Block& block) { return extent.contains(block.extent); });
    blocks_.push_back({extent, std::move(words)});
}

std::span<const uint16_t> Registers::find(const Extent& extent) const {
    for (auto block = blocks_.rbegin(); block != blocks_.rend(); ++block) {
        if (!block->extent.contains(extent)) continue;
        return std::span(block->words)
            .subspan(static_cast<size_t>(extent.address - block->extent.address), static_cast<size_t>(extent.count));
    }
    return {};
}

}  // namespace meterbridge
