// The exact text of published messages: their keys, the order of the keys, and the form of numbers.

#include "bridge/payload/json.h"
#include "bridge/payload/payloads.h"
#include "tests/unit/support/catch.h"
#include "tests/unit/support/virtual_device.h"

namespace meterbridge::published_json_test {

using namespace virtual_device;

TEST_CASE("a device without a bus has state, meta and info messages") {
    const auto device = make_virtual_device();
    CHECK(payload::state_payload(live_reading(device, 1500)) ==
          R"({"time":"2026-01-05T08:00:00.000Z","active_power":1500,"exporting":false})");
    CHECK(payload::meta_payload(*device) ==
          R"({"name":"total","title":"Whole site","model":"sum","model_title":"Sum of meters",)"
          R"("bus":null,"address":null,"options":{},"groups":{"live":"1s","energy":"10s"},"points":{)"
          R"("active_power":{"group":"live","title":"Active power","type":"number","unit":"W","access":"read"},)"
          R"("exporting":{"group":"live","title":"Exporting","type":"boolean","access":"read"},)"
          R"("active_energy_import":{"group":"energy","title":"Imported energy","type":"number","unit":"kWh",)"
          R"("counter":"rising","access":"read"}}})");
    const auto info = payload::Json::parse(payload::info_payload(*config_with(device), "instance"));
    CHECK(payload::dump(info.at("devices")) ==
          R"([{"name":"total","title":"Whole site","model":"sum","bus":null,"address":null}])");
}

TEST_CASE("whole numbers are printed without a decimal point") {
    const auto printed = [](const model::Value& value) { return payload::dump(payload::json_value(value)); };
    CHECK(printed(230.0) == "230");
    CHECK(printed(-0.0) == "0");
    CHECK(printed(-1e15) == "-1000000000000000");
    CHECK(printed(230.1) == "230.1");
    CHECK(printed(1e300) == "1e+300");
    CHECK(printed(model::Spectrum{2, {1.0, std::nullopt, 0.5}}) == R"({"2":1,"3":null,"4":0.5})");
}

TEST_CASE("a result returns the sender's id unchanged") {
    for (const std::string id : {"null", "7", "7.0", "\"7\"", "true", "18446744073709551615"}) {
        const CommandResult result{.id = {.point = "ct_ratio", .sender_id = id}, .value = 40.0, .confirmed = true};
        CHECK(payload::result_payload(result) == R"({"id":)" + id + R"(,"point":"ct_ratio","ok":true,"value":40})");
    }
}

TEST_CASE("invalid UTF-8 in an event is replaced") {
    const Event event{make_virtual_device(), reading_time(), "alarm", true, {{"text", std::string("\xFF")}}};
    CHECK(payload::event_payload(event) ==
          R"({"time":"2026-01-05T08:00:00.000Z","event_type":"alarm","source":"meter","text":")"
          "\xEF\xBF\xBD\"}");
}

}  // namespace meterbridge::published_json_test
