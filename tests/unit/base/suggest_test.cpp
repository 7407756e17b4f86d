#include "bridge/base/text.h"
#include "tests/unit/support/catch.h"

namespace meterbridge::suggest_test {

const Strings names{"qos",   "url",     "port",   "model",        "address",   "timeout",
                    "u16",   "reverse", "sdm630", "active_power", "low_first", "active_energy_import",
                    "retain"};

TEST_CASE("a typo is answered with the name that was meant") {
    const auto [typed, meant] = GENERATE(table<std::string, std::string>({
        {"ulr", "url"},
        {"uri", "url"},
        {"modle", "model"},
        {"nodel", "model"},
        {"adres", "address"},
        {"timout", "timeout"},
        {"SDM-630", "sdm630"},
        {"sdm360", "sdm630"},
        {"LowFirst", "low_first"},
        {"activ_pover", "active_power"},
    }));
    CHECK(suggest(typed, names) == "did you mean \"" + meant + "\"?");
}

TEST_CASE("another word is answered with the list of names, not with a guess") {
    const std::string typed = GENERATE("host", "user", "i16", "sort", "reserve", "retries", "reactive_power",
                                       "active_energy_export", "", "_");
    CAPTURE(typed);
    CHECK(suggest(typed, names).starts_with("use one of: qos, url"));
}

}  // namespace meterbridge::suggest_test
