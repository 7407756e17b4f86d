// Edits of a configuration's text, and what the page is told about a draft.

#include "bridge/setup/draft.h"

#include <array>
#include <utility>

#include "bridge/yaml/variables.h"
#include "tests/unit/support/edited_file.h"
#include "tests/unit/support/property.h"

namespace meterbridge::draft_test {
using namespace edited_file;
using payload::Json;

Json edit(std::string_view op, const Json& path, const Json& value = nullptr) {
    return Json::array({{{"op", op}, {"path", path}, {"value", value}}});
}

std::string edited(std::string_view text, const Json& edits) {
    const auto result = setup::apply_edits(text, edits);
    return result ? *result : "refused: " + result.error().message;
}

/// Each row has a text, an op, a path, a value and the result.
using EditRow = std::array<const char*, 5>;

void check_edits(std::initializer_list<EditRow> rows) {
    for (const auto& row : rows) {
        CAPTURE(row[0], row[1], row[2], row[3]);
        CHECK(edited(row[0], edit(row[1], Json::parse(row[2]), Json::parse(row[3]))) == row[4]);
    }
}

TEST_CASE("draft: setting a value changes only that value") {
    check_edits({
        {"A:   1   # one\n\nb: ${B}\n", "set", R"(["a"])", "2", "A:   2   # one\n\nb: ${B}\n"},
        {"a: 'x'\n", "set", R"(["a"])", R"("y")", "a: 'y'\n"},
        {"a: 'x'\n", "set", R"(["a"])", R"("it's")", "a: \"it's\"\n"},
        {"a: 0x10\n", "set", R"(["a"])", R"("0x10")", "a: 0x10\n"},
        {"a:  # none\nb: 1\n", "set", R"(["a"])", "true", "a: true  # none\nb: 1\n"},
        {"a: ~\n", "set", R"(["a"])", "1.5", "a: 1.5\n"},
        {"a: {b, c: 1}\n", "set", R"(["a", "b"])", "2", "a: {b: 2, c: 1}\n"},
        {"a: {b: 1,5s, c: 1}\n", "set", R"(["a", "b"])", R"("2s")", "a: {b: 2s, c: 1}\n"},
        {"a: >\n  x\n  y\n\nb: 1\n", "set", R"(["a"])", R"("z")", "a: z\n\nb: 1\n"},
        {"a: x\n  y\nb: 1\n", "set", R"(["a"])", R"("z")", "a: z\nb: 1\n"},
        {"a:  # why\n  - x\nb: 1\n", "set", R"(["a"])", "true", "a: true  # why\nb: 1\n"},
        {"a:\n  - x  # X\n  - y  # Y\n", "set", R"(["a"])", R"(["y"])", "a:\n  - y  # Y\n"},
        {"a:\n  x: 1  # X\n  y: 2\n", "set", R"(["a"])", R"({"x": 3, "z": 4})", "a:\n  x: 3  # X\n  z: 4\n"},
        {"\xEF\xBB\xBF# \xC3\xA4\r\na: 1\r\n", "set", R"(["b"])", "2", "\xEF\xBB\xBF# \xC3\xA4\r\na: 1\r\nb: 2\r\n"},
        {"a: 1\r\n\nb: 2\n\r\nc: 3", "set", R"(["c"])", "4", "a: 1\r\n\nb: 2\n\r\nc: 4"},
    });
}

TEST_CASE("draft: new entries follow the style around them") {
    check_edits({
        {"a:\n    b: 1\n", "set", R"(["c", "d"])", "2", "a:\n    b: 1\nc:\n    d: 2\n"},
        {"a:\n- b: 1\n  # c: 2\n# end\n", "append", R"(["a"])", R"({"b": 2})", "a:\n- b: 1\n  # c: 2\n- b: 2\n# end\n"},
        {"a:\n  -   b: 1\n", "append", R"(["a"])", R"({"b": 2, "c": 3})", "a:\n  -   b: 1\n  -   b: 2\n      c: 3\n"},
        {"a:\n  - {b: 1}\n", "append", R"(["a"])", R"({"b": 2})", "a:\n  - {b: 1}\n  - {b: 2}\n"},
        {"a:\n  - 1\n\n  - 2\n", "append", R"(["a"])", "3", "a:\n  - 1\n\n  - 2\n\n  - 3\n"},
        {"a: {b: 1}  # x\n", "set", R"(["a", "c", "d"])", "2", "a: {b: 1, c: {d: 2}}  # x\n"},
        {"a: [\n  1  # x\n]\n", "append", R"(["a"])", "2", "a: [\n  1,  # x\n  2\n]\n"},
        {"a: x\n", "append", R"(["a"])", R"("-y")", "a: [x, -y]\n"},
        {"a:\n  b: ${B}  # x\n  c: 1\n", "append", R"(["a"])", R"({"b": 2})",
         "a:\n  - b: ${B}  # x\n    c: 1\n  - b: 2\n"},
        {"a: []  # x\n", "append", R"(["a"])", R"({"b": 1})", "a:  # x\n  - b: 1\n"},
        {"{\n\t\"a\": 1\n}", "set", R"(["b"])", R"(["x", 2])", "{\n\t\"a\": 1,\n\t\"b\": [\"x\", 2]\n}"},
        {"# only a comment", "set", R"(["a"])", "1", "# only a comment\na: 1\n"},
        {"---\n", "set", R"(["a"])", "1", "---\na: 1\n"},
        {"---\na: 1\n...\n", "set", R"(["b"])", "2", "---\na: 1\nb: 2\n...\n"},
    });
}

TEST_CASE("draft: removing leaves valid YAML and the other comments") {
    check_edits({
        {"a: 1\n# about b\nb: 2  # x\nc: 3\n", "remove", R"(["b"])", "0", "a: 1\n# about b\nc: 3\n"},
        {"a: 1\n", "remove", R"(["b", 0, "c"])", "0", "a: 1\n"},
        {"# x\na: 1\n", "remove", R"(["a"])", "0", "# x\n"},
        {"a:  # x\n  - 1\nb: 2\n", "remove", R"(["a", 0])", "0", "a: []  # x\nb: 2\n"},
        {"a:\n  - b: 1\n", "remove", R"(["a", 0, "b"])", "0", "a:\n  - {}\n"},
        {"a:\n  - b: 1\n    c: 2\n", "remove", R"(["a", 0, "b"])", "0", "a:\n  - c: 2\n"},
        {"a:\n  - b: 1\n    # x\n    c: 2\n", "remove", R"(["a", 0, "b"])", "0", "a:\n  -\n    # x\n    c: 2\n"},
        {"a:\n  - 1\n\n  - 2\n\nb: 1\n", "remove", R"(["a", 1])", "0", "a:\n  - 1\n\nb: 1\n"},
        {"a: [1, 2, 3]\n", "remove", R"(["a", 0])", "0", "a: [2, 3]\n"},
        {"a: [1, 2, 3]\n", "remove", R"(["a", 2])", "0", "a: [1, 2]\n"},
        {"a: {b: 1}\n", "remove", R"(["a", "b"])", "0", "a: {}\n"},
        {"a: [\n  1,  # x\n  2\n]\n", "remove", R"(["a", 1])", "0", "a: [\n  1  # x\n]\n"},
    });
}

TEST_CASE("draft: a new file comes out as block YAML") {
    CHECK(edited("", Json::parse(R"([
        {"op": "set", "path": ["mqtt", "url"], "value": "mqtt://localhost:1883"},
        {"op": "set", "path": ["mqtt", "password"], "value": "1234"},
        {"op": "append", "path": ["buses"], "value": {"name": "panel", "port": "/dev/ttyUSB0", "baud": 9600}},
        {"op": "append", "path": ["buses", 0, "devices"], "value": {"name": "main", "allow": [], "reverse": ["l2"]}},
        {"op": "set", "path": ["buses", 0, "devices", 0, "multiply", "current"], "value": "200/5"}])")) == R"(mqtt:
  url: mqtt://localhost:1883
  password: "1234"
buses:
  - name: panel
    port: /dev/ttyUSB0
    baud: 9600
    devices:
      - name: main
        allow: []
        reverse: [l2]
        multiply: {current: 200/5}
)");
}

TEST_CASE("draft: an edit never reaches other places through an anchor") {
    const std::string text = "a: &x {b: 1}\nc: *x\nd:\n  <<: *x\n  e: 2\n";
    for (const auto& edits : {edit("set", {"a", "b"}, 2), edit("set", {"c", "b"}, 2),
                              edit("remove", Json::array({"a"})), edit("remove", {"d", "b"})})
        CHECK(contains(edited(text, edits), "use the YAML editor"));
    CHECK(edited(text, edit("set", {"d", "b"}, 3)) == text + "  b: 3\n");
    CHECK(edited(text, edit("set", Json::array({"c"}), 3)) == with(text, "c: *x", "c: 3"));
}

TEST_CASE("draft: malformed edits are refused") {
    for (const auto* edits :
         {"{}", "[1]", R"([{"op": "set"}])", R"([{"op": "set", "path": ["a"]}])", R"([{"op": 1, "path": ["a"]}])",
          R"([{"op": "remove", "path": []}])", R"([{"op": "remove", "path": ["a", -1]}])",
          R"([{"op": "set", "path": ["a", 18446744073709551615], "value": 1}])",
          R"([{"op": "set", "path": ["a", 2], "value": 1}])", R"([{"op": "set", "path": ["a", "b"], "value": 1}])"}) {
        CAPTURE(edits);
        CHECK_FALSE(setup::apply_edits("a: [1]\n", Json::parse(edits)));
    }
    CHECK_FALSE(setup::apply_edits("a: [1\n", edit("remove", Json::array({"a"}))));
}

std::string any_text() {
    static const Strings parts{"a",      " ",  ": ",     ":",      " #",     "#",          "\"",
                               "'",      "${", "$",      "}",      "{",      "[",          "]",
                               ",",      "\n", "\r",     "\t",     "no",     "010",        "null",
                               "~",      "-",  "- ",     "\\",     "*",      "&",          "!",
                               "|",      "%",  "?",      "---",    "\x04",   "\u00A0",     "\u201C",
                               "\u00E4", "@",  "\u0085", "\u2028", "\uFEFF", "\U0001F50C", std::string(1, '\0')};
    std::string text;
    for (auto count = property::any_from(0, 4); count > 0; --count) text += *rc::gen::elementOf(parts);
    return text;
}

TEST_CASE("draft: any text comes back the same") {
    property::holds(1000, [] {
        const auto text = any_text();
        const auto* draft = *rc::gen::element<const char*>("a:\n  title: x  # y\n", "a: {title: 'x', b: 1}\n", "");
        yaml::Problems problems;
        auto root = yaml::parse_document(edited(draft, edit("set", {"a", "title"}, text)), "", problems);
        RC_ASSERT(root && root->find("a"));
        yaml::expand_variables(*root, problems);
        RC_ASSERT(problems.error_count() == size_t{0});
        RC_ASSERT(root->find("a")->find("title")->text == text);
    });
}

Json any_value(int depth) {
    const auto kind = *rc::gen::element(0, 0, 0, 1, 2);
    if (depth == 0 || kind == 0) return *rc::gen::element<const char*>("1", "x y", "a: b", "#", "", "/dev/x");
    auto value = kind == 1 ? Json::array() : Json::object();
    for (auto count = property::any_from(0, 3); count > 0; --count)
        (kind == 1 ? value.emplace_back() : value["key" + std::to_string(count)]) = any_value(depth - 1);
    return value;
}

/// Makes a random change to `tree`, and returns it as edits.
Json change_at_random(Json& tree) {
    auto path = Json::array();
    Json* parent = nullptr;
    auto* node = &tree;
    while (node->is_structured() && !node->empty() && (!parent || *rc::gen::element(0, 1, 1, 1) == 1)) {
        const auto index = *rc::gen::resize(100, rc::gen::inRange<size_t>(0, node->size()));
        const auto item = std::next(node->begin(), static_cast<ptrdiff_t>(index));
        path.push_back(node->is_array() ? Json(index) : Json(item.key()));
        parent = std::exchange(node, &*item);
    }
    const auto value = any_value(3);
    const auto op = parent ? *rc::gen::element(0, 1, 2) : 0;
    if (op == 0 && node->is_array()) {
        node->push_back(value);
        return edit("append", path, value);
    }
    if (op == 0 && node->is_object()) {
        path.push_back("added");
        node = &(*node)["added"];
    }
    if (op < 2) return edit("set", path, *node = value);
    if (parent->is_array()) {
        parent->erase(path.back().get<size_t>());
    } else {
        parent->erase(path.back().get<std::string>());
    }
    return edit("remove", path);
}

TEST_CASE("draft: random edits of the examples give the expected tree, and keep the opening comment") {
    const std::filesystem::path root = METERBRIDGE_SOURCE_DIR;
    Strings examples{
        "# JSON\n" + setup::draft_tree(bytes_of(root / "examples/meterbridge.yaml")).dump(2),
        "# odd\na:\n- - 1\n  - b: |\n      x\n    c:\n-\n  d: [1,\n   2, # x\n   {e: , f},]\n- \n? g\n: 'h\n  i'"};
    for (const auto* name : {"examples/full.yaml", "examples/demo.yaml", "packaging/meterbridge.yaml"})
        examples.push_back(bytes_of(root / name));
    property::holds(150, [&] {
        auto text = *rc::gen::elementOf(examples);
        const auto first_line = text.substr(0, text.find('\n'));
        auto tree = setup::draft_tree(text);
        for (int count = 0; count < 4; ++count) {
            const auto edits = change_at_random(tree);
            RC_LOG() << text << "\n" << edits.dump() << "\n";
            text = edited(text, edits);
            RC_ASSERT(text.starts_with(first_line));
            RC_ASSERT(nlohmann::json(setup::draft_tree(text)).dump() == nlohmann::json(tree).dump());
        }
    });
}

TEST_CASE("draft: the tree has lower-case keys and scalars as written") {
    CHECK(setup::draft_tree("A: {B: 010, c: \"${C}\"}\nd:\ne: [no]\n").dump() ==
          R"({"a":{"b":"010","c":"${C}"},"d":null,"e":["no"]})");
    CHECK(setup::draft_tree("# nothing\n").dump() == "{}");
    CHECK(setup::draft_tree("a: [\n").is_null());
}

TEST_CASE("draft: a problem has the place and the path that the browser knows") {
    const EditedFile site("mqtt:\n  password: >\n    two\n    lines\n  username: u\n  url: mqtt://a\n");
    const auto draft = site.shown() + with(with(one_bus, "name: panel\n    ", ""), "address: 1",
                                           "title: \U0001F50C\u00E4, address: x");
    yaml::Problems problems;
    CHECK_FALSE(site.file.check(draft, problems));
    problems.warning({std::make_shared<const std::string>("my.yaml"), 2, 3}, "odd");
    Strings places;
    for (const auto& problem : setup::problems_json(problems, site.file.path(), draft))
        places.push_back(
            Json::array({problem["severity"], problem["line"], problem["column"], problem["path"]}).dump());
    CHECK(places == Strings{R"(["error",6,5,["buses",0]])", R"(["error",8,60,["buses",0,"devices",0,"address"]])",
                            R"(["warning",null,null,null])"});
    CHECK(setup::problems_json(problems, site.file.path(), draft).back()["message"] == "my.yaml:2:3: odd");
}

}  // namespace meterbridge::draft_test
