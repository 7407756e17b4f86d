#include "bridge/modbus/registers.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/modbus/pdu.h"

namespace meterbridge::modbus {

uint8_t read_function(Table table) {
    switch (table) {
        case Table::coil: return function_code::read_coils;
        case Table::discrete: return function_code::read_discrete_inputs;
        case Table::input: return function_code::read_input_registers;
        case Table::holding: break;
    }
    return function_code::read_holding_registers;
}

std::string format_range(const RegisterRange& range) {
    const auto start = fmt::format("{} 0x{:04X}", name_of(table_names, range.table), range.address);
    return range.count > 1 ? fmt::format("{}-0x{:04X}", start, range.end() - 1) : start;
}

std::vector<RegisterRange> merge_ranges(std::vector<RegisterRange> ranges, bool touching) {
    std::ranges::sort(ranges);
    std::vector<RegisterRange> result;
    for (const auto& range : ranges) {
        if (range.count == 0) continue;
        if (!result.empty() && result.back().table == range.table &&
            range.address < result.back().end() + (touching ? 1 : 0)) {
            result.back().count = std::max(result.back().count, range.end() - result.back().address);
        } else {
            result.push_back(range);
        }
    }
    return result;
}

void Registers::put(Table table, int address, Words words) {
    const RegisterRange range{table, address, static_cast<int>(words.size())};
    std::erase_if(blocks_, [&](const Block& block) { return range.contains(block.range); });
    blocks_.push_back({range, std::move(words)});
}

std::span<const uint16_t> Registers::find(const RegisterRange& range) const {
    for (auto block = blocks_.rbegin(); block != blocks_.rend(); ++block) {
        if (!block->range.contains(range)) continue;
        return std::span(block->words)
            .subspan(static_cast<size_t>(range.address - block->range.address), static_cast<size_t>(range.count));
    }
    return {};
}

}  // namespace meterbridge::modbus
