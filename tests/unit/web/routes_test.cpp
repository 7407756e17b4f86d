// The HTTP routes, called without a socket, on a device that is on no bus.

#include "bridge/web/routes.h"

#include <algorithm>

#include "bridge/payload/json.h"
#include "tests/unit/support/catch.h"
#include "tests/unit/support/virtual_device.h"

namespace meterbridge::routes_test {

using namespace virtual_device;

struct ManualClock final : Clock {
    Instant now() const override { return time; }
    WallTime wall() const override { return reading_time(); }

    Instant time;
};

struct WebFixture {
    WebFixture() { values.set_config(*config); }

    /// The whole response body, whether it is streamed or not.
    std::string get(const std::string& path, unsigned expected_status = 200) const {
        std::optional<web::HttpResponse> response;
        web::route({"GET", path}, status, {}, [&](web::HttpResponse given) { response = std::move(given); });
        REQUIRE(response.has_value());
        CHECK(response->status == expected_status);
        if (!response->pieces) return response->body;
        std::string body;
        while (const auto piece = response->pieces()) body += *piece;
        return body;
    }

    config::DevicePtr device = make_virtual_device();
    config::ConfigPtr config = config_with(device);
    ManualClock clock;
    ValueStore values;
    web::StatusCache status{config, values, clock};
};

TEST_CASE_METHOD(WebFixture, "/api/devices lists a device without a bus") {
    const std::string identity = R"("name":"total","title":"Whole site","model":"sum","bus":null,"address":null,)";
    CHECK(get("/api/devices") == "[{" + identity + R"("online":null,"reason":null,"active_power":null}])");

    values.update(Availability{device, true});
    values.update(live_reading(device, 1500));
    const auto summary = identity + R"("online":true,"reason":null,"active_power":1500)";
    CHECK(get("/api/devices") == "[{" + summary + "}]");
    CHECK(get("/api/devices/total") ==
          "{" + summary +
              R"(,"state":{"live":{"time":"2026-01-05T08:00:00.000Z","active_power":1500,"exporting":false}}})");
}

TEST_CASE_METHOD(WebFixture, "/metrics exports a device without a bus") {
    values.update(Availability{device, true});
    values.update(live_reading(device, -230.5));
    values.update(energy_reading(device, 12));
    const auto lines = split(get("/metrics"), '\n');
    for (const std::string line :
         {R"(meterbridge_device_info{device="total",title="Whole site",model="sum"} 1)",
          R"(meterbridge_device_online{device="total"} 1)",
          R"(meterbridge_point_value{device="total",point="active_power",unit="W"} -230.5)",
          R"(meterbridge_point_value{device="total",point="exporting",unit=""} 1)",
          R"(meterbridge_point_total{device="total",point="active_energy_import",unit="kWh"} 12)",
          "# TYPE meterbridge_point_total counter", "meterbridge_store_ok 1"}) {
        INFO(line);
        CHECK(std::ranges::count(lines, line) == 1);
    }
}

TEST_CASE_METHOD(WebFixture, "the power history skips a reading that comes too soon, unless it starts a gap") {
    values.update(live_reading(device, 230.1));
    clock.time += 2s;
    values.update(live_reading(device, 230));
    clock.time += 500ms;
    values.update(live_reading(device, 999));
    values.update(Reading{device, VirtualDevice::live_group, reading_time(), {model::Value(), model::Value()}});
    CHECK(get("/api/devices/total/power") == R"({"span":300,"age":[2.5,0.5,0.0],"active_power":[230.1,230,null]})");
}

TEST_CASE_METHOD(WebFixture, "/api/events lists changes of availability, newest first") {
    values.update(Availability{device, true});
    CHECK(get("/api/events") == "[]");
    values.update(Availability{device, false, "no input"});
    CHECK(get("/api/events") == R"([{"serial":1,"time":"2026-01-05T08:00:00.000Z","device":"total",)"
                                R"("kind":"availability","detail":{"online":false,"reason":"no input"}}])");
    values.update(Availability{device, true});
    CHECK(payload::Json::parse(get("/api/events")).at(0).at("serial") == 2);
}

TEST_CASE_METHOD(WebFixture, "invalid UTF-8 in a path or an offline reason still gives valid JSON") {
    values.update(Availability{device, false, "\xFF"});
    CHECK(payload::Json::accept(get("/api/devices")));
    CHECK(payload::Json::accept(get("/api/events")));
    CHECK(payload::Json::accept(get("/api/devices/\xFF", 404)));
}

}  // namespace meterbridge::routes_test
