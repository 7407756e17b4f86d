// The parts of a scan that need no port: the bus sniffer and the order of the search.

#include "bridge/commissioning/scan/bus_sniffer.h"
#include "bridge/commissioning/scan/scan_plan.h"
#include "tests/unit/support/mapping_support.h"

namespace meterbridge::commissioning::test {

using namespace mapping_support;

TEST_CASE("the sniffer takes the unit address from a reply, and does not count an echo as garbled") {
    const auto request = modbus::read_request(6, {modbus::Table::holding, 0, 2});
    BusSniffer sniffer(false);
    sniffer.note_request(request);
    sniffer.feed(modbus::with_crc(modbus::request_body(request)));
    for (const auto byte : hex_bytes("01 83 02 C0 F1")) sniffer.feed(modbus::Bytes{byte});
    sniffer.feed(modbus::with_crc(hex_bytes("07 83 0B")));  // exception 11: a gateway reports that unit 7 is silent
    CHECK(sniffer.take_units() == std::set<uint8_t>{1});
    CHECK(sniffer.take_garbled(true) == 0);
    sniffer.feed(hex_bytes("01 83 02 C0 00"));
    CHECK(sniffer.take_units().empty());
    CHECK(sniffer.take_garbled(true) == 5);
}

TEST_CASE("a scan tries every address at every setting once, the factory settings first") {
    const auto stages = plan_stages(
        {}, {built_in_register_map("pm40"), built_in_register_map("s6-300"), built_in_register_map("e8300")});
    const auto name = [](const Stage& stage) {
        return fmt::format("{} {}", stage.port_settings.baud,
                           modbus::serial_format_text(stage.port_settings.serial_format));
    };
    CHECK(name(stages[0]) == "9600 8N1");
    CHECK(name(stages[1]) == "19200 8E1");
    std::map<std::string, int> addresses;
    for (const auto& stage : stages) addresses[name(stage)] += stage.last - stage.first + 1;
    CHECK(addresses.contains("56000 8E1"));
    for (const auto& [setting, count] : addresses) CHECK(count == 247);
}

}  // namespace meterbridge::commissioning::test
