// Command payloads, in the forms that people and their tools send, and the results that they get.

#include "bridge/payload/payloads.h"
#include "tests/unit/support/mapping_support.h"

namespace meterbridge::payload_test {
using namespace mapping_support;
using namespace std::string_literals;

Expected<Command, CommandResult> parse_for_pm40(std::string_view point, std::string_view payload) {
    return parse_command(unlocked_device(built_in_register_map("pm40")), point, payload);
}

/// The value that would be written, `go` for an action without arguments, or the error and its message.
std::string outcome(const Expected<Command, CommandResult>& command) {
    if (command) return command->arguments.empty() ? "go" : model::to_text(command->arguments[0]);
    const auto failure = command.error().failure.value();
    return payload::error_name(failure.error) + ": " + failure.message;
}

/// Checks that the outcome of each payload starts with `expected_start` and contains `expected_text`.
void check_outcome(std::string_view point, const Strings& payloads, const std::string& expected_start,
                   const std::string& expected_text = "") {
    for (const auto& payload : payloads) {
        const auto result = outcome(parse_for_pm40(point, payload));
        INFO(printable(payload.substr(0, 100)) << " gave " << result);
        CHECK(result.starts_with(expected_start));
        CHECK(mentions(result, expected_text));
    }
}

TEST_CASE("a relay takes on and off however they are typed") {
    check_outcome("relay_1",
                  {"ON", "on", "True", "1", " ON ", "ON\n", "ON\r\n", "\"ON\"", "'on'", "\xEF\xBB\xBFON",
                   "\xFF\xFEO\0N\0"s, R"({"value": true})", R"({"Value": "ON"})", R"('{"value": 1}')"},
                  "true");
    check_outcome("RELAY_1", {"OFF", "false", "0", R"({"value": 0})", "\toff\n"}, "false");
}

TEST_CASE("an ambiguous or malformed payload does not switch a relay") {
    check_outcome("relay_1",
                  {"",
                   " \n",
                   "\"\"",
                   "2",
                   "-1",
                   "0.5",
                   "toggle",
                   "ON OFF",
                   "ON\nOFF",
                   "ON\0"s,
                   "\xB5\xFF",
                   "null",
                   "[true]",
                   "{}",
                   "{",
                   "{value: ON}",
                   R"({"value": null})",
                   R"({"value": [1]})",
                   R"({"value": true} x)",
                   R"({"value": true, "value": false})",
                   R"({"value": true, "VALUE": false})",
                   R"({"value": 1e999})",
                   R"({"id": "a"})",
                   "{\"value\":" + std::string(60000, '['),
                   "ON" + std::string(max_command_bytes, ' ')},
                  "bad_value");
}

TEST_CASE("an unknown key is refused, because ignoring a misspelt 'for' would leave the relay on") {
    check_outcome("relay_1", {R"({"value": true, "fro": "5s"})", R"({"value": true, "retain": true})"}, "bad_value",
                  "unknown key");
}

TEST_CASE("numbers are checked in the user's units") {
    check_outcome("ct_ratio", {"40", "40.0", "\"40\"", "040", "4e1", "+40", "0x28", R"({"value": "40"})"}, "40");
    check_outcome("ct_ratio", {"0", "10000", "-5", "1e300"}, "bad_value", "send 1 to 9999");
    check_outcome("ct_ratio", {"40,5", "1,000", "40 A", "nan", "inf", "true"}, "bad_value", "not a number");
    check_outcome("ct_ratio", {"40.5"}, "bad_value", "multiple of 1");
    check_outcome("pulse_constant", {"3250"}, "bad_value", "multiple of 100 imp/kWh");
}

TEST_CASE("a label ignores case, and a typo gets a suggestion") {
    check_outcome("relay_1_mode", {"Remote"}, "remote");
    check_outcome("relay_1_mode", {"remot"}, "bad_value", "did you mean \"remote\"?");
    check_outcome("relay_1_mode", {"9"}, "bad_value");
    check_outcome("clock", {"NOW"}, "now");
}

TEST_CASE("'for' needs a duration with a unit, and works only on a relay") {
    CHECK(parse_for_pm40("relay_1", R"({"value": "ON", "for": "1,5s"})")->duration == Duration(1500ms));
    CHECK_FALSE(parse_for_pm40("relay_1", "ON")->duration.has_value());
    for (const auto* time : {"5", "\"5\"", "\"0s\"", "\"-5s\"", "\"32d\"", "null", "true", "[\"5s\"]"})
        check_outcome("relay_1", {fmt::format(R"({{"value": "ON", "for": {}}})", time)}, "bad_value", "with its unit");
    check_outcome("ct_ratio", {R"({"value": 40, "for": "5s"})"}, "bad_value", "only a relay");
}

TEST_CASE("a dangerous write needs 'confirm', and a wrong 'confirm' fails any write") {
    check_outcome("calibration_enter", {"true", R"({"confirm": "other"})", R"({"confirm": true})"}, "not_allowed",
                  R"("confirm": "main")");
    check_outcome("calibration_enter", {R"({"confirm": "main"})", R"({"confirm": "main", "value": "PRESS"})"}, "go");
    check_outcome("calibration_enter", {R"({"confirm": "main", "value": false})"}, "bad_value");
    check_outcome("relay_1", {R"({"confirm": "other", "value": true})"}, "not_allowed");
}

TEST_CASE("a write needs its access level and a writable point") {
    auto device = *unlocked_device(built_in_register_map("pm40"));
    device.settings.allow = {model::Access::control};
    const auto result = outcome(parse_command(std::make_shared<const config::BusDevice>(device), "ct_ratio", "40"));
    CHECK(result.starts_with("not_allowed"));
    CHECK(mentions(result, "add settings to allow"));
    check_outcome("voltage_l1", {"230"}, "not_allowed", "read-only");
    check_outcome("relay1", {"ON"}, "unknown_point", "did you mean \"relay_1\"?");
    check_outcome("log.1.time", {"now"}, "unknown_point");
}

TEST_CASE("a refusal keeps the sender's id, and never repeats a password") {
    CHECK(parse_for_pm40("relay_9", R"({"value": true, "id": "a1"})").error().id.sender_id == "\"a1\"");
    CHECK(parse_for_pm40("relay_1", R"({"value": true, "id": 7})")->id.sender_id == "7");
    CHECK(sender_id_in_payload(R"({"id": {"a": 1}})") == "null");
    for (const auto* secret : {"54321", "54321x", "54321.5"}) {
        const auto refused = parse_for_pm40("password", fmt::format(R"({{"confirm": "main", "value": "{}"}})", secret));
        CHECK_FALSE(mentions(payload::result_payload(refused.error()), "54321"));
    }
}

}  // namespace meterbridge::payload_test
