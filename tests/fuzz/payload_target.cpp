// Fuzzes the command parser. The input is sent as the payload to each kind of writable point, and is then used as a
// point's name.

#include <nlohmann/json.hpp>

#include "bridge/core/command_parser.h"
#include "bridge/payload/payloads.h"
#include "tests/fuzz/targets.h"

namespace meterbridge {
namespace {

constexpr std::string_view every_kind_of_write = R"(groups:
  settings:
    - {at: 0, name: relay, bit: 0, access: control}
    - {at: 1, name: ratio, scale: 0.1, range: [1, 999], access: settings}
    - {at: 2, name: limit, type: f32, access: settings}
    - {at: 4, name: mode, labels: {0: remote, 1: 9600}, access: settings}
    - {at: 5, name: clock, type: time, layout: YM Dh ms, bcd: true, access: settings}
    - {at: 8, name: tag, type: text, length: 4, access: settings}
    - {name: preset, access: maintenance, steps: [{at: 20, fields: [{name: a, type: u32}, {name: b, default: 2}]}]}
)";

config::BusDevicePtr make_writable_device() {
    yaml::Problems problems;
    auto model = model::ModelFile::parse("fuzz", every_kind_of_write, "fuzz.yaml", problems);
    config::BusDevice device{
        {.name = "main", .timezone = "Europe/Berlin"}, "bus", model.value().register_map({}, problems), {}};
    device.settings.allow = {model::Access::control, model::Access::settings, model::Access::maintenance};
    return std::make_shared<const config::BusDevice>(std::move(device));
}

}  // namespace

void fuzz_payload(std::string_view input) {
    static const auto device = make_writable_device();
    fuzz_require(nlohmann::json::accept(sender_id_in_payload(input)), "an id is valid JSON");
    for (const auto& point : device->register_map->points) {
        const auto command = parse_command(device, point.name, input);
        const auto result = command ? CommandResult{command->id} : command.error();
        fuzz_require(nlohmann::json::accept(payload::result_payload(result)), "every result is valid JSON");
        fuzz_require(command || result.failure, "a refusal has a reason");
        fuzz_require(!command || command->arguments.size() == point.write.value().inputs().size(),
                     "a command has a value for each input");
    }
    const auto input_as_point = parse_command(device, input, "ON");
    fuzz_require(input_as_point || nlohmann::json::accept(payload::result_payload(input_as_point.error())),
                 "the result is valid JSON for any point name");
}

}  // namespace meterbridge
