// Secrets never reach the browser, and come back when a draft is saved. Every secret here is made of Zq7 and Wx9.

#include "bridge/setup/draft.h"
#include "tests/unit/support/edited_file.h"

namespace meterbridge::secrets_test {
using namespace edited_file;

const std::string broker = "mqtt:\n  url: mqtt://broker\n  username: u\n";

bool leaks(std::string_view text) { return contains(text, "Zq7") || contains(text, "Wx9"); }

void check_nothing_leaks(const EditedFile& site) {
    const auto shown = site.shown();
    yaml::Problems problems;
    site.file.check(shown, problems);
    site.file.load(problems);
    const auto messages = setup::problems_json(problems, site.file.path(), shown).dump();
    CAPTURE(shown, messages);
    CHECK_FALSE(leaks(shown));
    CHECK_FALSE(leaks(messages));
}

TEST_CASE("secrets: a valid file is shown without them, and saved with them") {
    const auto text = GENERATE(values<std::string>({
        broker + "  password: Zq7 Wx9   # a comment\n",
        broker + "  PassWord: 'Zq7''Wx9'\n",
        broker + "  \"pass\\x77ord\": \"Zq7\\\"\n\n    Wx9\"\n",
        broker + "  password:\n    # a comment\n    Zq7\n    Wx9\n",
        broker + "  password: |-\n    Zq7\n    # Wx9\n  qos: 1\n",
        broker + "  ? password\n  : Zq7\n",
        broker + "  password: !!str Zq7\n",
        broker + "  password: ${METERBRIDGE_TEST_UNSET:-Zq7}\n",
        broker + "  <<: {password: Zq7}\n  password: Wx9\n",
        broker + "  client_id: &a Zq7-long-enough\n  password: *a\nhttp: {token: *a}\n",
        broker + "http:\n  Admin_Token: Zq7-long-enough\n  token: Wx9-long-enough\n",
        broker + "  password: &a Zq7-long-enough\nhttp: {token: *a}\n",
        broker + "  # password: Zq7 # Wx9\n  #pasword=Zq7\n  # MQTT_PASSWORD=Wx9\n  # token Zq7\n",
        broker + "  # password: >\n  #   Zq7\n  #   Wx9\n  qos: 1  # old password: Zq7\n",
        broker + "  # url: mqtt://u:Zq7@Wx9@broker\n# http: {token: 'Zq7'}\n",
        broker + "    password:Zq7\n",
        "mqtt: {url: mqtt://broker, username: u, password: Zq7}\nhttp: {token: Wx9-long-enough}\n",
        "mqtt: {\"url\":\"ws://broker/mqtt?token=Zq7\",\"username\":\"u\",\"password\":\"Wx9\"}\n",
    }));
    CAPTURE(text);
    EditedFile site(text + one_bus);
    check_nothing_leaks(site);
    const auto password = site.save(site.shown()).mqtt.password;
    CHECK(site.bytes() == text + one_bus);
    CHECK(site.save(site.shown() + "log: debug\n").mqtt.password == password);
    CHECK(site.bytes() == text + one_bus + "log: debug\n");

    // The same, with a mistake elsewhere. Escapes in a key then cannot be followed, and the file is not shown.
    const EditedFile broken(text + one_bus + "log: [\n");
    if (contains(text, "\\x77")) {
        CHECK_FALSE(broken.file.read());
    } else {
        check_nothing_leaks(broken);
        CHECK(broken.errors_of(with(broken.shown(), "log: [\n", "")) == "");
    }
}

TEST_CASE("secrets: one that is mistyped is hidden too") {
    const std::string rest = GENERATE("", "log: [\n");
    for (const auto* line : {"password: \"Zq7\n  qos: 1",
                             "password: \"Zq7\"Wx9\"",
                             "password: 'Zq7'Wx9",
                             "password: Zq7: Wx9",
                             "password: *Zq7",
                             "password: &Zq7",
                             "password: !Zq7",
                             "password: @Zq7",
                             "password: {Zq7}",
                             "password: [Zq7, Wx9",
                             "password: #Zq7",
                             "password: |Zq7",
                             "password: \u201CZq7\u201D",
                             "password:\u00A0Zq7",
                             "password\uFF1AZq7",
                             "password = Zq7",
                             "password Zq7 Wx9",
                             "password;Zq7",
                             "password:\n  Zq7",
                             "password:\n  - Zq7\n  - Wx9",
                             "password: Zq7${Wx9}",
                             "password: Zq7\n  password: Wx9",
                             "pwd: Zq7",
                             "mqtt.password: Zq7",
                             "api-key: Zq7",
                             "tokn: Zq7",
                             "admin_token: Zq7",
                             "tls: {password: Zq7,Wx9}",
                             "tls: {password:Zq7,Wx9}",
                             "tls: {verify: true password: Zq7}",
                             "auth:\n    pass: Zq7",
                             "url: mqtt://u:Zq7/#@Wx9@broker",
                             "url: u:Zq7@broker",
                             "url: mqtt://u:Zq7 Wx9@broker",
                             "url: mqtt://a?password=Zq7"}) {
        CAPTURE(line, rest);
        check_nothing_leaks(EditedFile("mqtt:\n  username: u\n  " + std::string(line) + "\n" + one_bus + rest));
    }
}

TEST_CASE("secrets: variables, paths, titles and prose are shown as they are") {
    const auto text =
        broker + "  password: ${PW}  # or password_file: /run/x\n  # token: \"${T}\"\n# The token is optional.\n" +
        "http: {token_file: t, admin_token: }\n" + with(one_bus, "address", "title: \"Token: a@b\", address");
    CHECK(EditedFile(text).shown() == text);
    CHECK(EditedFile(text + "log: [").shown() == text + "log: [");
    CHECK(EditedFile(broker + "  password: a  # b\n").shown() == broker + "  password: \"(hidden)\"  # b\n");
}

TEST_CASE("secrets: a broken file is mended without typing them again") {
    const auto [wrong, shown_wrong, right] = GENERATE(table<std::string, std::string, std::string>({
        {"  pasword: Zq7\n", "pasword", "password"},
        {"password: Zq7\n", "password", "  password"},
        {"     password: Zq7\n  qos: 1\n", "     password", "  password"},
        {"\tpassword: Zq7\n", "\t", "  "},
        {"  password:Zq7\n", "password:", "password: "},
        {"    password:Zq7\n", "    password:", "  password: "},
        {"  password = Zq7\n", " =", ":"},
        {"  password: Zq7\n   qos: 1\n", "   qos", "  qos"},
        {"  password: Zq7\n  prefix: \"a\n", "\"a", "a"},
        {"  <<: {password: Zq7, qos: 1\n", "qos: 1", "qos: 1}"},
    }));
    CAPTURE(wrong);
    EditedFile site(broker + wrong + one_bus);
    CHECK(site.save(with(site.shown(), shown_wrong, right)).mqtt.password == "Zq7");
    CHECK_FALSE(contains(site.bytes(), "(hidden)"));
}

TEST_CASE("secrets: a placeholder that is moved or copied reveals nothing") {
    EditedFile site(broker + "  password: Zq7-long-enough\n  # token: Wx9-long-enough\n" + one_bus);
    const auto shown = site.shown();
    for (const auto& draft : {
             with(shown, "username: u", "username: \"(hidden)\""),
             with(shown, "pzem-016", "\"(hidden)\""),
             with(with(shown, "password: ", "password: &a "), "pzem-016", "*a"),
             with(with(shown, "password: ", "password: &a "), "address", "title: *a, address"),
             with(with(shown, "mqtt:", "mqtt: &a"), "address", "options: *a, address"),
             with(shown, "address", "titles: {password: \"(hidden)\"}, address"),
             with(shown, "password: \"(hidden)\"", "password: x(hidden)"),
             with(shown, "password: \"(hidden)\"", "client_id: '\n  password: \"(hidden)\"\n  '"),
             shown + "http: {token: \"(hidden)\"}\n",
             shown + "http: {token: \"\\x28hidden)\"}\n",
         }) {
        const auto errors = site.errors_of(draft);
        CAPTURE(draft, errors);
        CHECK(errors != "");
        CHECK_FALSE(leaks(errors));
    }
    site.save(with(with(shown, "# token", "# note"), "address", "title: Meter (hidden), address"));
    CHECK(contains(site.shown(), "title: Meter (hidden),"));
    CHECK_FALSE(leaks(site.shown()));
}

TEST_CASE("secrets: a placeholder that stands for nothing is never saved") {
    const auto draft = broker + "  password: \"(hidden)\"\n" + one_bus;
    for (const auto* saved :
         {"", "  # password: Zq7\n", "  password: ${PW}\n", "  password: \"Zq7\n", "  password: !secret a\n"})
        CHECK(contains(EditedFile(broker + saved).errors_of(draft), "4:13: \"(hidden)\" stands for nothing"));
    CHECK(contains(EditedFile(broker).errors_of(broker + one_bus + "http: {token: (hidden)}"), "stands for nothing"));
}

TEST_CASE("secrets: one that is valid where it stands does not become the password") {
    for (const auto& saved : {with(broker, "mqtt://broker", "ws://broker/?password=Zq7") + one_bus,
                              broker + with(one_bus, "address", "options: {password: Zq7}, address"),
                              "<<: {mqtt: {password: Zq7}}\n" + broker + one_bus})
        CHECK(contains(EditedFile(saved).errors_of(broker + "  password: (hidden)\n" + one_bus), "stands for nothing"));
}

TEST_CASE("secrets: one can be commented out, and gets quotes where it needs them") {
    EditedFile site(broker + "  password: Zq7,Wx9\n" + one_bus);
    CHECK(site.save("mqtt: {url: mqtt://broker, username: u, password: (hidden)}\n" + one_bus).mqtt.password ==
          "Zq7,Wx9");
    CHECK(site.save(broker + "  # password: \"(hidden)\"\n" + one_bus).mqtt.password == "");
    CHECK(site.bytes() == broker + "  # password: \"Zq7,Wx9\"\n" + one_bus);
}

TEST_CASE("secrets: damaged UTF-16 does not hide them from the scanner") {
    std::string bytes = "\xFF\xFE";
    for (const char c : broker + "  password: Zq7\n") bytes += {c, '\0'};
    const auto shown = EditedFile(bytes + "x").shown();
    CHECK(contains(shown, "password: \"(hidden)\""));
    CHECK_FALSE(leaks(shown));
}

}  // namespace meterbridge::secrets_test
