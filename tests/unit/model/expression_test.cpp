#include "tests/unit/support/mapping_support.h"

namespace meterbridge::expression_test {
using namespace mapping_support;

/// Parses `text` with three points and the option `side`. In `result_of`, the point `ratio` is 20, `mode` has the label
/// over_current, and `unknown` has no value.
Expected<model::Expression> parse(std::string_view text) {
    using Binding = model::Scope::Binding;
    const std::map<std::string, Binding> names{
        {"ratio", size_t{0}}, {"mode", size_t{1}}, {"unknown", size_t{2}}, {"side", model::Value("primary")}};
    return model::Expression::parse(
        text, {[&](const std::string& name) { return names.contains(name) ? names.at(name) : Binding(); },
               [] {
                   return Strings{"ratio", "mode", "unknown", "side"};
               }});
}

/// The value of the expression as text, or the error message if it does not parse.
std::string result_of(std::string_view text) {
    const auto expression = parse(text);
    if (!expression) return expression.error().message;
    return model::to_text(expression->evaluate([](size_t point) {
        return std::vector<model::Value>{20.0, "over_current", {}}.at(point);
    }));
}

void check_results(const std::map<std::string, std::string>& cases) {
    for (const auto& [text, expected] : cases) {
        INFO(text);
        CHECK(result_of(text) == expected);
    }
}

TEST_CASE("expressions follow the usual precedence") {
    check_results({{"1 + 2 * 3", "7"},
                   {"(1 + 2) * 3", "9"},
                   {"10 - 4 - 3", "3"},
                   {"8 / 4 / 2", "1"},
                   {"-2^2", "-4"},
                   {"2^3^2", "512"},
                   {"10^-2", "0.01"},
                   {"1e-3", "0.001"},
                   {"1e+3", "1000"},
                   {"0x1E-1", "29"},
                   {"010", "10"},
                   {"RATIO/10", "2"},
                   {"not 1 == 2 and 2 >= 2", "true"},
                   {"true or false and false", "true"},
                   {"1 if false else 2 if ratio > 5 else 3", "2"}});
}

TEST_CASE("expressions compare labels and search lists and texts") {
    check_results({{"mode == 'over_current'", "true"},
                   {"'current' in mode", "true"},
                   {"ratio in (1, 20)", "true"},
                   {"mode in ('a', 'b')", "false"},
                   {"'9600' == 9600", "true"},
                   {"side != 'primary'", "false"}});
}

TEST_CASE("a result that depends on an unknown value is unknown") {
    for (const auto* text :
         {"unknown * 0", "unknown > 1", "unknown == 0", "not unknown", "1 if unknown else 2", "unknown and true",
          "1 / 0", "10^400", "mode + 1", "unknown in (1, 2)", "ratio in (1, unknown)"}) {
        check_results({{text, "null"}});
    }
    check_results({{"unknown == none", "true"},
                   {"unknown and false", "false"},
                   {"unknown or true", "true"},
                   {"ratio in (unknown, 20)", "true"}});
}

TEST_CASE("points in a branch that the options rule out are not read") {
    CHECK(parse("1 if side == 'primary' else ratio")->points().empty());
    CHECK(parse("ratio if side == 'primary' else unknown")->points() == std::vector<size_t>{0});
}

TEST_CASE("the error for an invalid expression says what is wrong") {
    CHECK(mentions(result_of("ration * 2"), "did you mean \"ratio\"?"));
    CHECK(mentions(result_of("0,1"), "decimal point"));
    CHECK(mentions(result_of("(1 + 2"), "found the end in place of \")\""));
    CHECK(mentions(result_of("1 if true"), "else"));
    CHECK(mentions(result_of("'open"), "never closed"));
    CHECK(mentions(result_of(""), "a value"));
    CHECK(mentions(result_of(std::string(400, '(')), "nested"));
    CHECK(mentions(result_of(std::string(1001, '1')), "1,000"));
}

}  // namespace meterbridge::expression_test
