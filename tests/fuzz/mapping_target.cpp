// Fuzzes the reader of model files. If the input is a valid model, its points are also decoded and encoded.

#include <nlohmann/json.hpp>

#include "bridge/core/command_parser.h"
#include "bridge/model/catalog.h"
#include "tests/fuzz/targets.h"

namespace meterbridge {
namespace {

/// Pseudo-random registers for every point. An odd seed limits each byte to 0..3, which mostly gives valid labels,
/// dates and ratios. An even seed uses all 16 bits, which mostly gives invalid ones.
modbus::Registers random_registers(const model::RegisterMap& register_map, uint64_t seed) {
    const uint16_t mask = seed % 2 == 0 ? 0xFFFF : 0x0303;
    std::vector<modbus::RegisterRange> ranges;
    for (const auto& point : register_map.points) ranges.push_back(point.range);
    modbus::Registers registers;
    for (const auto& range : modbus::merge_ranges(ranges)) {
        modbus::Words words(static_cast<size_t>(range.count));
        for (auto& word : words) {
            seed = seed * 6364136223846793005 + 1;  // a linear congruential generator
            word = static_cast<uint16_t>(seed >> 48 & mask);
        }
        registers.put(range.table, range.address, std::move(words));
    }
    return registers;
}

void decode_and_encode_points(const model::RegisterMap& register_map, uint64_t seed) {
    const auto registers = random_registers(register_map, seed);
    const model::Decoder decoder(register_map, registers, {"UTC"});
    // The result does not matter: evaluating these expressions must not crash.
    static_cast<void>(register_map.sure.holds(decoder.lookup()) || register_map.likely.holds(decoder.lookup()));
    for (size_t index = 0; index < register_map.points.size(); ++index) {
        const auto value = decoder.value(index);
        fuzz_require(nlohmann::json::accept(model::to_json(value)), "every value is valid JSON");
        const auto& write = register_map.points[index].write;
        if (!write) continue;
        for (const auto* input : write->inputs()) {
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
    static model::Catalog built_in_models;  // for `extends`
    auto model = built_in_models.parse("fuzz", input, "fuzz.yaml", problems);
    const auto seed = stable_hash(input);
    model::RegisterMapPtr register_map;
    if (model) {
        // The hash picks one combination of the model's options, so the same input always takes the same path.
        const auto variants = model->variants();
        register_map = model->register_map(variants[seed % variants.size()], problems);
    }
    fuzz_require((register_map != nullptr) == problems.errors().empty(),
                 "a file is accepted, or refused with a reason");
    if (register_map) decode_and_encode_points(*register_map, seed >> 8);
}

}  // namespace meterbridge
