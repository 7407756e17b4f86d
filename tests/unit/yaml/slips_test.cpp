// What `check` says about a line with mistyped punctuation.

#include "tests/unit/support/slip_support.h"

namespace meterbridge::slips_test {
using namespace config_support;
using namespace slip_support;

TEST_CASE("mistyped punctuation is the only error, on its own line and with the corrected text") {
    const auto [right, wrong, place, cure] = GENERATE(table<std::string, std::string, std::string, std::string>({
        {"address: 1", "address:1", "11:9", R"(a space is missing after the colon; write "address: 1")"},
        {"model: pm40", "model pm40", "10:9", R"(a colon is missing after model; write "model: pm40")"},
        {"baud: 9600", "baud = 9600  # a: b", "7:5", R"(in place of "="; write "baud: 9600")"},
        {"baud: 9600", "baud=9600\n\n    # a comment", "7:5", R"("baud: 9600")"},
        {"baud: 9600", "baud; 9600", "7:5", R"("baud: 9600")"},
        {"baud: 9600", "baud\xEF\xBC\x9A 9600", "7:5",
         R"(full-width one, which YAML takes as text; write "baud: 9600")"},
        {"url: mqtt", "url mqtt", "2:3", R"("url: mqtt://localhost")"},
        {"qos: 1", "qos:: 1", "3:3", R"("qos: 1")"},
        {"title: Main", "poll: live: 1s", "12:9", R"(need braces; write "poll: {live: 1s}")"},
        {"qos: 1", "qos:1", "3:3", R"("qos: 1")"},
        {"title: Main", "title Main meter", "12:9", R"("title: Main meter")"},
        {"- name: main", "- name:main", "9:9", R"("name: main")"},
        {"- name: main", "-name: main", "9:7", R"(after the dash; write "- name: main")"},
        {"log: info", "log=info", "13:1", R"("log: info")"},
        {"mqtt:", "mqtt", "1:1", R"("mqtt:")"},
        {"devices:", "devices", "8:5", R"("devices:")"},
        {"title: Main", "poll {live: 1s, energy: 1m}", "12:9", R"("poll: {live: 1s, energy: 1m}")"},
        {"title: Main", "poll:\n          live:1s", "13:11", R"("live: 1s")"},
        {"title: Main", "poll: {live 1s}", "12:16", R"("live: 1s")"},
        {"title: Main", "the meter in the hall", "12:9", "start it with # if it is a comment"},
        {"log: info", "      - {name: b, model: pm40, address:2}", "13:32", R"("address: 2")"},
        {"log: info", "      - {name: b, model pm40, address: 2}", "13:19", R"("model: pm40")"},
        {"log: info", "      - {name=b, model: pm40, address: 2}", "13:10", R"("name: b")"},
        {"log: info", "      - {name: b, poll {live: 1s}}", "13:19", R"("poll: ...")"},
        {"log: info", "      - {name: b; model: pm40}", "13:24", "put a comma between entries"},
        {"log: info", "      -{name: b, model: pm40, address: 2}", "13:7", "after the dash"},
        {"address: 1", "  address:1", "11:11", R"(a part of the value on line 10; write "address: 1")"},
        {"address: 1", "  address: 1", "11:11", "indented further than the key on line 10"},
    }));
    CAPTURE(wrong);
    check_error(site_with(right, wrong), place + ":", cure);
}

TEST_CASE("every mistyped line of a mapping is reported at once") {
    CHECK(mapping_errors("title = Acme\ngroups:\n  live\n    - at:0\n      name: a\n") ==
          "test.yaml:1:1: YAML needs a colon and a space in place of \"=\"; write \"title: Acme\"\n"
          "test.yaml:3:3: a colon is missing after live; write \"live:\"\n"
          "test.yaml:4:7: a space is missing after the colon; write \"at: 0\"");
}

TEST_CASE("a line that joins a value which stays valid is a warning") {
    CHECK_THAT(warnings_of(site_with("baud: 9600", "  baud=9600")),
               Catch::Contains(R"(7:7: this line is read as a part of the value on line 6; write "baud: 9600")"));
}

TEST_CASE("text that only looks like a mistyped line loads without a warning") {
    const std::string mapping = R"(about: A meter of the
  type described
verified: |
  baud = 9600
  address:1
sources:
  - https://example.com/a:b
notes:
  - model sdm630
  - Set the meter to
    baud = 9600 and
    address:1
groups:
  live: [{at: 0, name: a}]
)";
    yaml::Problems problems;
    const auto register_map = mapping_support::compile_mapping(mapping, problems);
    REQUIRE(register_map);
    CHECK(register_map->model.notes == Strings{"model sdm630", "Set the meter to baud = 9600 and address:1"});
    CHECK(problems.warnings().empty());
    CHECK(mapping_errors(mapping + "]\n").starts_with("test.yaml:15:1: this is not valid YAML"));
}

TEST_CASE("the message for a mistyped line never shows a secret") {
    const std::string line = GENERATE("password hunter2", "password=hunter2", "pasword:hunter2", "pw = hunter2",
                                      "passwordhunter2", "hunter2", "-password: hunter2", "broker u:hunter2@host",
                                      "server: mqtt://u:hunter2@host", "pass: hunter2");
    CAPTURE(line);
    for (const auto& text :
         {site_with("qos: 1", line), site_with("qos: 1", line + "\n  qos: 1"), site_with("url:", line + "\n  url:"),
          site_with("log: info", "http: {token: a-long-token, " + line + "}")})
        CHECK_THAT(site_errors(text), !Catch::Contains("hunter2"));
}

TEST_CASE("a secret that has become a part of another value is not shown") {
    const std::string rest = GENERATE("\n    password=hunter2", "\n    pasword:hunter2", " password my hunter2");
    CHECK_THAT(site_errors(site_with("localhost", "localhost" + rest)), !Catch::Contains("hunter2"));
}

}  // namespace meterbridge::slips_test
