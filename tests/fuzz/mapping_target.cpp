#include <nlohmann/json.hpp>

#include "bridge/core/command_parser.h"
#include "bridge/model/model_file.h"
#include "tests/fuzz/targets.h"

namespace meterbridge {
namespace {

/// Registers for every point. Small words are mostly valid labels, dates and ratios; large ones mostly are not.
modbus::Registers made_up_registers(const model::RegisterMap& register_map, uint64_t seed) {
    const uint16_t mask = seed % 2 == 0 ? 0xFFFF : 0x0303;
    std::vector<modbus::RegisterRange> ranges;
    for (const auto& point : register_map.points) ranges.push_back(point.range);
    modbus::Registers registers;
    for (const auto& range : modbus::united(ranges)) {
        modbus::Words words(static_cast<size_t>(range.count));
        for (auto& word : words) {
            seed = seed * 6364136223846793005 + 1;
            word = static_cast<uint16_t>(seed >> 48 & mask);
        }
        registers.put(range.table, range.address, std::move(words));
    }
    return registers;
}

void use_register_map(const model::RegisterMap& register_map, uint64_t seed) {
    const auto registers = made_up_registers(register_map, seed);
    const model::Decoder decoder(register_map, registers, {"UTC"});
    static_cast<void>(register_map.sure.holds(decoder.lookup()) || register_map.likely.holds(decoder.lookup()));
    for (size_t index = 0; index < register_map.points.size(); ++index) {
        const auto value = decoder.value(index);
        fuzz_require(nlohmann::json::accept(model::to_json(value)), "every value is valid JSON");
        const auto& write = register_map.points[index].write;
        for (const auto* input : write ? write->inputs() : std::vector<const model::WriteArgument*>()) {
            const auto encoded =
                encode_input(*input, model::is_known(value) ? value : model::Value(1.0), decoder.lookup(), {"UTC"});
            fuzz_require(!encoded || std::ssize(encoded->words) == input->field.range.count,
                         "a write stays within its addresses");
        }
    }
}

}  // namespace

void fuzz_mapping(std::string_view input) {
    yaml::Problems problems;
    auto model = model::ModelFile::parse("fuzz", input, "fuzz.yaml", problems);
    const auto seed = stable_hash(input);
    const auto variants = model ? model->variants() : std::vector<model::OptionChoices>();
    const auto register_map = model ? model->register_map(variants[seed % variants.size()], problems) : nullptr;
    fuzz_require((register_map != nullptr) == problems.errors().empty(),
                 "a file is accepted, or refused with a reason");
    if (register_map) use_register_map(*register_map, seed >> 8);
}

}  // namespace meterbridge
