// What Home Assistant is told for a device's card: its model, its nameplate, and the link to the status page.

#include "bridge/service/page_url.h"
#include "tests/unit/support/config_support.h"
#include "tests/unit/support/simulated_site.h"

namespace meterbridge::device_card_test {

namespace {

using fake::Json;
using fake::SimulatedSite;

std::string announced_meter(const std::string& model) { return fake::one_meter(model) + "homeassistant: on\n"; }

/// Home Assistant merges what all of a device's entities say. No two may disagree, or the order would decide.
Json card(const SimulatedSite& site) {
    auto merged = Json::object();
    for (const auto& [topic, text] : site.broker.retained) {
        if (topic.find("/meterbridge-meterbridge-main/") == std::string::npos) continue;
        const auto device = Json::parse(text).at("dev");
        for (const auto& member : device.items()) REQUIRE(merged.value(member.key(), member.value()) == member.value());
        merged.update(device);
    }
    return merged;
}

std::string with_http(const std::string& http) {
    return "http: " + http + "\nmqtt: {url: mqtt://localhost}\n" + fake::one_meter("sdm120");
}

std::string link(const std::string& http, const std::optional<std::string>& own_address = "192.168.1.20") {
    return service::page_url(config_support::valid_config(with_http(http))->settings.http, [&] { return own_address; });
}

}  // namespace

TEST_CASE("the card has the model without its vendor, and the serial number and firmware once they are read") {
    SimulatedSite site(announced_meter("b23"));
    site.wire().plugged_in = false;
    site.start();
    site.run_for(10s);
    CHECK(card(site)["mdl"] == "B23");
    CHECK(card(site)["mf"] == "ABB");
    CHECK_FALSE(card(site).contains("serial_number"));

    site.wire().plugged_in = true;
    site.run_for(1min);
    CHECK(card(site)["serial_number"] == "1230001");
    CHECK(card(site)["sw"] == "1.0.0");
}

TEST_CASE("the card keeps its serial number while the meter is offline, and gets that of a new meter") {
    SimulatedSite site(announced_meter("sdm120"));
    site.start();
    site.run_for(10s);
    site.wire().plugged_in = false;
    site.run_for(1min);
    CHECK(card(site)["serial_number"] == "21120001");

    site.set_meter_value("main", "serial_number", 7.0);
    site.wire().plugged_in = true;
    site.run_for(1min);
    CHECK(card(site)["serial_number"] == "7");

    site.configure(announced_meter("sdm230"));
    site.run_for(20s);
    CHECK(card(site)["serial_number"] == "");  // this model has none
}

TEST_CASE("the card links to the status page only if another computer can reach it") {
    CHECK(link("on").empty());
    CHECK(link("{enabled: false, url: 'http://meters.local'}").empty());
    CHECK(link("{listen: '10.0.0.5:80', public: true}") == "http://10.0.0.5:80/");
    CHECK(link("{listen: '[fd00::5]:8485', public: true}") == "http://[fd00::5]:8485/");
    CHECK(link("{listen: '0.0.0.0:8485', public: true}") == "http://192.168.1.20:8485/");
    CHECK(link("{listen: '0.0.0.0:8485', public: true}", std::nullopt).empty());
    CHECK(link("{url: 'HTTPS://example.org/meters'}") == "https://example.org/meters/");
}

TEST_CASE("http.url is a plain link, whose host name browsers may use") {
    CHECK(config_support::valid_config(with_http("{url: 'http://Meters.local:8485'}"))->settings.http.hosts ==
          Strings{"meters.local"});
    for (const std::string url : {"meters.local", "javascript://x", "http://me:pw@meters", "http://meters/#token=x"})
        config_support::check_error(with_http("{url: '" + url + "'}"), "1:13", "such as http://meters.local:8485");
}

}  // namespace meterbridge::device_card_test
