#include "bridge/docgen/model_pages.h"

#include "tests/unit/support/mapping_support.h"

namespace meterbridge::model_pages_test {
using namespace mapping_support;

std::string page_of(std::string_view mapping, const model::OptionChoices& choices = {}, bool markdown = true) {
    yaml::Problems problems;
    auto model = model::ModelFile::parse("test", mapping, "test.yaml", problems);
    REQUIRE(model);
    return docgen::model_page(*model, choices, markdown, problems);
}

TEST_CASE("the pages of docs/models are current; if not, run scripts/update-docs") {
    const auto folder = std::filesystem::path(METERBRIDGE_SOURCE_DIR) / "docs/models";
    const auto is_current = [&](const std::string& name, const std::string& page) {
        const auto saved = yaml::read_small_file(folder / (name + ".md"));
        return saved && *saved == page;
    };
    model::Catalog catalog;
    yaml::Problems problems;
    CHECK(is_current("README", docgen::model_list_page(catalog, true, problems)));
    for (const auto& name : catalog.names()) {
        INFO(name);
        auto* model = catalog.find(name, problems);
        REQUIRE(model);
        CHECK(is_current(name, docgen::model_page(*model, {}, true, problems)));
    }
    const auto pages = std::distance(std::filesystem::directory_iterator(folder), {});
    CHECK(pages == std::ssize(catalog.names()) + 1);
}

TEST_CASE("a model's page lists numbered points in one row, and shows the access level and range of a writable point") {
    const auto page = page_of(R"(groups:
  history: [{at: 0, name: "energy_month_{1..12}", unit: kWh}]
  settings: [{at: 20, name: ct_ratio, access: settings, range: [1, 9999]}])");
    CHECK(mentions(page, "| `energy_month_{1..12}` | kWh |"));
    CHECK(mentions(page, "| `ct_ratio` | number | settings, 1 to 9999 |"));
}

TEST_CASE("a model's page shows the points of other options, unless the option is chosen") {
    const auto* mapping = R"(options: {phases: {values: [one, three], default: one}}
groups: {live: [{at: 0, name: voltage_l1}, {at: 1, name: voltage_l2, when: phases == 'three'}]})";
    CHECK(mentions(page_of(mapping), "| `voltage_l2` | number | phases `three` |"));
    CHECK_FALSE(mentions(page_of(mapping, {{"phases", "one", {}}}), "voltage_l2"));
}

TEST_CASE("Markdown and terminal control characters in a mapping's text are escaped") {
    const auto* mapping = R"(groups: {live: [{at: 0, name: a, about: "x | <b> \e[2J"}]})";
    CHECK(mentions(page_of(mapping), R"(x \| \<b>)"));
    CHECK_FALSE(mentions(page_of(mapping, {}, false), "\x1B"));
}

TEST_CASE("a page is shown for valid options, even if a value of another option would conflict with them") {
    model::Catalog catalog;
    yaml::Problems problems;
    const auto page =
        docgen::model_page(*catalog.find("relay-board", problems), {{"relays", "4", {}}}, false, problems);
    CHECK(problems.error_count() == 0);
    CHECK(mentions(page, "relay_1"));
}

}  // namespace meterbridge::model_pages_test
