#include "tests/unit/support/mapping_support.h"

namespace meterbridge::meter_time_test {
using namespace mapping_support;

const model::TimeLayout date_and_time{"YMDhms"};
const model::TimeZone berlin{"Europe/Berlin"};

std::string decoded(const std::vector<uint8_t>& bytes, const model::TimeZone& zone) {
    return model::decode_time(date_and_time, bytes, zone).value_or("null");
}

/// What the meter's clock shows after `text` was written to it.
std::string clock_after_write(std::string_view text, const model::TimeZone& zone) {
    const auto bytes = model::encode_time(date_and_time, text, zone);
    return bytes ? decoded(*bytes, {}) : "refused";
}

TEST_CASE("a meter's time has an offset only if its zone is known") {
    CHECK(decoded({26, 1, 5, 8, 0, 0}, {}) == "2026-01-05T08:00:00");
    CHECK(decoded({26, 1, 5, 8, 0, 0}, berlin) == "2026-01-05T08:00:00+01:00");
    CHECK(decoded({26, 7, 5, 8, 0, 0}, berlin) == "2026-07-05T08:00:00+02:00");
    CHECK(decoded({26, 1, 5, 8, 0, 0}, {"America/St_Johns"}) == "2026-01-05T08:00:00-03:30");
    CHECK(decoded({26, 1, 5, 8, 0, 0}, {"UTC"}) == "2026-01-05T08:00:00+00:00");
}

TEST_CASE("a time that daylight saving time skips or repeats takes the offset from before the change") {
    CHECK(decoded({26, 3, 29, 2, 30, 0}, berlin) == "2026-03-29T02:30:00+01:00");
    CHECK(decoded({26, 10, 25, 2, 30, 0}, berlin) == "2026-10-25T02:30:00+02:00");
}

TEST_CASE("a time with an offset is converted to the meter's zone") {
    CHECK(clock_after_write("2026-07-05T06:00:00Z", berlin) == "2026-07-05T08:00:00");
    CHECK(clock_after_write("2026-01-01T07:00:00.250+08:00", berlin) == "2026-01-01T00:00:00");
    CHECK(clock_after_write("2026-07-05T06:00Z", berlin) == "2026-07-05T08:00:00");
    CHECK(clock_after_write("2026-07-05 08:00", berlin) == "2026-07-05T08:00:00");
}

TEST_CASE("a time that is impossible or ambiguous is not written") {
    for (const auto* text : {"2026-02-30T00:00:00", "2026-02-30T00:00:00Z", "1999-12-31T23:59:59",
                             "2100-01-01T00:00:00", "05/01/2026 08:00", "26-01-05T08:00:00", "2026-01-05",
                             "2026-01-05T24:00:00", "", "99999999999-01-05T08:00:00Z", "4294969322-01-05T08:00:00Z"}) {
        INFO(text);
        CHECK(clock_after_write(text, berlin) == "refused");
    }
}

TEST_CASE("the time that a meter should show jumps when daylight saving time starts") {
    const auto change = from_unix_ms(1'774'746'000'000);  // 2026-03-29T01:00:00Z
    CHECK(model::format_meter_time(date_and_time, change - 1s, berlin) == "2026-03-29T01:59:59");
    CHECK(model::format_meter_time(date_and_time, change, berlin) == "2026-03-29T03:00:00");
    CHECK(model::format_meter_time({"-s-m-h"}, change, {"Asia/Taipei"}) == "09:00:00");
}

TEST_CASE("drift is measured across midnight, and between times with and without an offset") {
    CHECK(model::time_between({"-s-m-h"}, "23:59:58", "00:00:03", {}) == Duration(5s));
    CHECK(model::time_between({"-s-m-h"}, "00:00:03", "23:59:58", {}) == Duration(-5s));
    CHECK(model::time_between(date_and_time, "2026-07-05T08:00:00", "2026-07-05T08:00:07+02:00", berlin) ==
          Duration(7s));
    CHECK_FALSE(model::time_between(date_and_time, "null", "2026-07-05T08:00:07", berlin).has_value());
}

TEST_CASE("a time zone is a name, never a path") {
    CHECK(model::is_time_zone("Asia/Taipei"));
    for (const auto* name : {"", "Europe/Berln", "/etc/localtime", "../zoneinfo/UTC", "Europe"})
        CHECK_FALSE(model::is_time_zone(name));
}

}  // namespace meterbridge::meter_time_test
