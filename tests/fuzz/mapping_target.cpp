#include <nlohmann/json.hpp>

#include "bridge/mapping/command.h"
#include "bridge/mapping/model.h"
#include "tests/fuzz/targets.h"

namespace meterbridge {
namespace {

/// Registers for every point. Small words are mostly valid labels, dates and ratios; large ones mostly are not.
Registers made_up_registers(const Profile& profile, uint64_t seed) {
    const uint16_t mask = seed % 2 == 0 ? 0xFFFF : 0x0303;
    std::vector<Extent> extents;
    for (const auto& point : profile.points) extents.push_back(point.extent);
    Registers registers;
    for (const auto& extent : united(extents)) {
        Words words(static_cast<size_t>(extent.count));
        for (auto& word : words) {
            seed = seed * 6364136223846793005 + 1;
            word = static_cast<uint16_t>(seed >> 48 & mask);
        }
        registers.put(extent.table, extent.address, std::move(words));
    }
    return registers;
}

void use_profile(const Profile& profile, uint64_t seed) {
    const auto registers = made_up_registers(profile, seed);
    const Decoder decoder(profile, registers, {"UTC"});
    static_cast<void>(profile.sure.holds(decoder.lookup()) || profile.likely.holds(decoder.lookup()));
    for (size_t index = 0; index < profile.points.size(); ++index) {
        const auto value = decoder.value(index);
        fuzz_require(nlohmann::json::accept(to_json(value)), "every value is valid JSON");
        const auto& write = profile.points[index].write;
        for (const auto* input : write ? write->inputs() : std::vector<const Input*>()) {
            const auto encoded = encode_input(*input, is_known(value) ? value : Value(1.0), decoder.lookup(), {"UTC"});
            fuzz_require(!encoded || std::ssize(encoded->words) == input->field.extent.count,
                         "a write stays within its addresses");
        }
    }
}

}  // namespace

void fuzz_mapping(std::string_view input) {
    Problems problems;
    auto model = Model::parse("fuzz", input, "fuzz.yaml", problems);
    const auto seed = stable_hash(input);
    const auto variants = model ? model->variants() : std::vector<OptionChoices>();
    const auto profile = model ? model->profile(variants[seed % variants.size()], problems) : nullptr;
    fuzz_require((profile != nullptr) == problems.errors().empty(), "a file is accepted, or refused with a reason");
    if (profile) use_profile(*profile, seed >> 8);
}

}  // namespace meterbridge
