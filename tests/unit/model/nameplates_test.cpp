// Finding a model by the name that is printed on the meter.

#include "bridge/model/nameplates.h"

#include "tests/unit/support/mapping_support.h"

namespace meterbridge::nameplates_test {
using namespace mapping_support;
using model::NameMatch;

TEST_CASE("a product's name is found however it is typed") {
    const auto register_map = valid_mapping(R"(title: Acme AM30
vendor: Acme
nameplates: [AM30, AM30-D, Other OT 5.1]
groups: {live: [{at: 0, name: a}]})");
    const auto [text, match] = GENERATE(table<std::string, NameMatch>({
        {"AM30", NameMatch::whole},
        {"acme am 30-d", NameMatch::whole},
        {"other ot5.1", NameMatch::whole},
        {"OT-5.1", NameMatch::whole},
        {"AM30-D.AV2.3X", NameMatch::longer},
        {"AM30 100A", NameMatch::longer},
        {"Reseller AM30", NameMatch::longer},
        {"Reseller AM300", NameMatch::none},
        {"DAM30", NameMatch::none},
        {"acme", NameMatch::part},
        {"30 acme", NameMatch::part},
        {"AM300", NameMatch::none},
        {"acme am40", NameMatch::none},
        {"-", NameMatch::none},
        {"", NameMatch::none},
    }));
    INFO(text);
    CHECK(match_name(register_map->model, text) == match);
    CHECK(other_nameplates(register_map->model) == Strings{"AM30-D", "Other OT 5.1"});
}

TEST_CASE("the model whose name covers most of an order code comes first") {
    const auto [typed, model] = GENERATE(table<std::string, std::string>({
        {"SDM630MCT-40mA", "sdm630mct"},
        {"Eastron SDM72D-M-2 MID", "sdm72-v2"},
        {"Victron ET340", "em340"},
        {"7KM PAC2200", "pac2200"},
    }));
    CHECK(model::Catalog().search(typed).at(0).second->info().name == model);
}

TEST_CASE("a misspelt vendor finds what the right spelling finds") {
    const auto [typed, meant] = GENERATE(table<std::string, std::string>({
        {"eastrom", "eastron"},
        {"Shneider", "schneider"},
        {"carlo gavazi", "carlo gavazzi"},
        {"CarloGavazi", "carlo gavazzi"},
        {"seimens pac", "siemens pac"},
    }));
    INFO(typed);
    model::Catalog catalog;
    REQUIRE_FALSE(catalog.search(meant).empty());
    CHECK(catalog.search(typed) == catalog.search(meant));
}

TEST_CASE("correcting the vendor does not find another product of that vendor") {
    CHECK(model::Catalog().search("eastrom sdm1200").empty());
}

TEST_CASE("a variant does not inherit the nameplates of its base") {
    REQUIRE_FALSE(built_in_register_map("em340")->model.nameplates.empty());
    CHECK(valid_mapping("extends: em340")->model.nameplates.empty());
}

TEST_CASE("a nameplate in place of a model's name gets the name to write") {
    const auto [typed, advice] = GENERATE(table<std::string, std::string>({
        {"EM330", R"(for that meter, write "em340")"},
        {"Peacefair PZEM-014", R"(for that meter, write "pzem-016")"},
        {"sdm360", R"(did you mean "sdm630"?)"},
        {"Shihlim", R"(did you mean "pm40"?)"},
        {"toaster", "`meterbridge models` lists the models"},
    }));
    yaml::Problems problems;
    CHECK_FALSE(model::Catalog().find(typed, problems));
    CHECK_THAT(joined(problems.errors()), Catch::Contains(advice));
}

TEST_CASE("each nameplate of a built-in model leads to that model alone") {
    model::Catalog catalog;
    for (const auto& name : catalog.names()) {
        const auto& info = built_in_register_map(name)->model;
        for (const auto& nameplate : info.nameplates) {
            Strings found;
            for (const auto& [match, model] : catalog.search(info.vendor + " " + nameplate)) {
                if (match == NameMatch::whole) found.push_back(model->info().name);
            }
            INFO(nameplate);
            CHECK(found == Strings{name});
        }
    }
}

}  // namespace meterbridge::nameplates_test
