#include "bridge/poll/write_requests.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/core/command_parser.h"

namespace meterbridge::poll {

std::vector<modbus::RegisterRange> write_prerequisites(const Command& command) {
    const auto& register_map = *command.device->register_map;
    const auto& write = command.write();
    std::vector<modbus::RegisterRange> ranges;
    for (const auto point : write.prerequisites) ranges.push_back(register_map.points[point].range);
    for (const auto* input : write.inputs()) {
        if (input->is_partial()) ranges.push_back(input->field.range);
    }
    return modbus::united(ranges);
}

Expected<std::vector<model::Value>> resolve_arguments(const Command& command, WallTime now) {
    auto arguments = command.arguments;
    const auto inputs = command.write().inputs();
    for (size_t i = 0; i < inputs.size(); ++i) {
        if (inputs[i]->field.kind != model::Kind::time || model::to_text(arguments[i]) != "now") continue;
        if (!is_plausible(now)) {
            return tl::unexpected(Error{
                fmt::format("this machine's clock is not set (it says {}); set it, or send a time", format_utc(now))});
        }
        arguments[i] = model::format_meter_time(inputs[i]->field.layout, now, command.device->zone());
    }
    return arguments;
}

Expected<std::vector<modbus::Request>> write_requests(const Command& command, const modbus::Registers& registers,
                                                      WallTime now) {
    const auto& device = *command.device;
    const auto arguments = resolve_arguments(command, now);
    if (!arguments) return tl::unexpected(arguments.error());
    const model::Decoder decoder(*device.register_map, registers);
    auto argument = arguments->begin();
    std::vector<modbus::Request> requests;
    for (const auto& step : command.write().steps) {
        modbus::Request whole{device.settings.address, step.function, step.range.address, step.range.count,
                              step.constant};
        whole.words.resize(static_cast<size_t>(step.range.count));
        for (const auto& input : step.inputs) {
            const auto encoded = encode_input(input, *argument++, decoder.lookup(), device.zone());
            if (!encoded)
                return tl::unexpected(Error{(input.name.empty() ? "" : input.name + ": ") + encoded.error().message});
            const auto before = registers.find(input.field.range);
            if (input.is_partial() && before.empty())
                return tl::unexpected(Error{"the rest of its register could not be read; try again"});
            const auto first = static_cast<size_t>(input.field.range.address - step.range.address);
            for (size_t i = 0; i < encoded->words.size(); ++i) {
                const int kept = before.empty() ? 0 : before[i] & ~encoded->masks[i];
                whole.words[first + i] = static_cast<uint16_t>(kept | encoded->words[i]);
            }
            whole.secret |= input.secret;
        }
        if (step.function > 6) {
            requests.push_back(whole);
            continue;
        }
        for (const auto word : whole.words)
            requests.push_back({whole.unit, whole.function, whole.address++, 1, {word}, whole.secret});
    }
    return requests;
}

}  // namespace meterbridge::poll
