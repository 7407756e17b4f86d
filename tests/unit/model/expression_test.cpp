#include "tests/unit/support/mapping_support.h"

namespace meterbridge::expression_test {
using namespace mapping_support;

/// `ratio` is a point at 20, `mode` one labelled over_current, `lost` one that is unknown, and `side` an option.
Expected<model::Expression> parsed(std::string_view text) {
    using Meaning = std::optional<std::variant<model::Value, size_t>>;
    const std::map<std::string, Meaning> names{
        {"ratio", size_t{0}}, {"mode", size_t{1}}, {"lost", size_t{2}}, {"side", model::Value("primary")}};
    return model::Expression::parse(
        text, {[&](const std::string& name) { return names.contains(name) ? names.at(name) : Meaning(); },
               [] {
                   return Strings{"ratio", "mode", "lost", "side"};
               }});
}

std::string outcome(std::string_view text) {
    const auto expression = parsed(text);
    if (!expression) return expression.error().message;
    return model::to_text(expression->evaluate([](size_t point) {
        return std::vector<model::Value>{20.0, "over_current", {}}.at(point);
    }));
}

void check_outcomes(const std::map<std::string, std::string>& cases) {
    for (const auto& [text, expected] : cases) {
        INFO(text);
        CHECK(outcome(text) == expected);
    }
}

TEST_CASE("expressions follow the usual precedence") {
    check_outcomes({{"1 + 2 * 3", "7"},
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
    check_outcomes({{"mode == 'over_current'", "true"},
                    {"'current' in mode", "true"},
                    {"ratio in (1, 20)", "true"},
                    {"mode in ('a', 'b')", "false"},
                    {"'9600' == 9600", "true"},
                    {"side != 'primary'", "false"}});
}

TEST_CASE("what is worked out from an unknown value is unknown") {
    for (const auto* text : {"lost * 0", "lost > 1", "lost == 0", "not lost", "1 if lost else 2", "lost and true",
                             "1 / 0", "10^400", "mode + 1", "lost in (1, 2)", "ratio in (1, lost)"}) {
        check_outcomes({{text, "null"}});
    }
    check_outcomes({{"lost == none", "true"},
                    {"lost and false", "false"},
                    {"lost or true", "true"},
                    {"ratio in (lost, 20)", "true"}});
}

TEST_CASE("a branch that the options rule out costs no read") {
    CHECK(parsed("1 if side == 'primary' else ratio")->points().empty());
    CHECK(parsed("ratio if side == 'primary' else lost")->points() == std::vector<size_t>{0});
}

TEST_CASE("a faulty expression says what is wrong") {
    CHECK(mentions(outcome("ration * 2"), "did you mean \"ratio\"?"));
    CHECK(mentions(outcome("0,1"), "decimal point"));
    CHECK(mentions(outcome("(1 + 2"), "found the end in place of \")\""));
    CHECK(mentions(outcome("1 if true"), "else"));
    CHECK(mentions(outcome("'open"), "never closed"));
    CHECK(mentions(outcome(""), "a value"));
    CHECK(mentions(outcome(std::string(400, '(')), "nested"));
    CHECK(mentions(outcome(std::string(1001, '1')), "1,000"));
}

}  // namespace meterbridge::expression_test
