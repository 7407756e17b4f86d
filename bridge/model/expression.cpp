#include "bridge/model/expression.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>

namespace meterbridge::model {

/// A node of the syntax tree.
struct Expression::Term {
    enum class Op {
        constant,      ///< `value`
        point,         ///< the value of the point with the index `point`
        unknown_name,  ///< `value` is the name; an error, unless it is in a branch that the options rule out
        conditional,   ///< the operands are the condition, the result if true, and the result if false
        in_list,       ///< `x in (1, 2)`: the first operand is x, and the others are the list
        in_text,       ///< `'part' in text`
        logical_not,
        logical_and,
        logical_or,
        equal,
        not_equal,
        less,
        less_equal,
        greater,
        greater_equal,
        add,
        subtract,
        multiply,
        divide,
        power
    };

    Op op = Op::constant;
    Value value;
    size_t point = 0;
    std::vector<Term> operands;
};

namespace {

using Term = Expression::Term;
using Op = Term::Op;

constexpr size_t max_expression_length = 1000;
constexpr int max_nesting = 32;

/// From the loosest binding to the tightest.
enum Precedence { or_level, and_level, comparison_level, sum_level, product_level, unary_level };

struct BinaryOperator {
    std::string_view token;
    Op op;
    Precedence level;
};

constexpr std::array<BinaryOperator, 13> binary_operators{{
    {"or", Op::logical_or, or_level},
    {"and", Op::logical_and, and_level},
    {"==", Op::equal, comparison_level},
    {"!=", Op::not_equal, comparison_level},
    {"<", Op::less, comparison_level},
    {"<=", Op::less_equal, comparison_level},
    {">", Op::greater, comparison_level},
    {">=", Op::greater_equal, comparison_level},
    {"in", Op::in_text, comparison_level},
    {"+", Op::add, sum_level},
    {"-", Op::subtract, sum_level},
    {"*", Op::multiply, product_level},
    {"/", Op::divide, product_level},
}};

std::optional<Op> find_binary_operator(std::string_view token, int level) {
    for (const auto& entry : binary_operators) {
        if (entry.level == level && entry.token == token) return entry.op;
    }
    return std::nullopt;
}

Term constant_term(Value value) { return {Op::constant, std::move(value), 0, {}}; }
bool is_constant(const Term& term) { return term.op == Op::constant; }

/// In arithmetic, true counts as 1 and false as 0.
std::optional<double> as_number(const Value& value) {
    if (const auto* flag = std::get_if<bool>(&value)) return *flag ? 1.0 : 0.0;
    return number_in(value);
}

/// Only 0 and `false` are false. An unknown value is neither true nor false.
bool is_false(const Value& value) {
    const auto number = as_number(value);
    return number && *number == 0;
}

bool is_true(const Value& value) { return is_known(value) && !is_false(value); }

bool values_equal(const Value& left, const Value& right) {
    if (left == right) return true;
    // Labels and option values such as 9600 are text, but may be compared with a number.
    const auto to_number = [](const Value& value) {
        const auto* text = std::get_if<std::string>(&value);
        return text ? parse_number(*text) : as_number(value);
    };
    const auto a = to_number(left);
    const auto b = to_number(right);
    return a && b && *a == *b;
}

/// A result that is not finite, as from a division by zero, is unknown.
Value apply_to_numbers(Op op, double left, double right) {
    const auto if_finite = [](double result) { return std::isfinite(result) ? Value(result) : Value(); };
    switch (op) {
        case Op::less: return left < right;
        case Op::less_equal: return left <= right;
        case Op::greater: return left > right;
        case Op::greater_equal: return left >= right;
        case Op::add: return if_finite(left + right);
        case Op::subtract: return if_finite(left - right);
        case Op::multiply: return if_finite(left * right);
        case Op::divide: return if_finite(left / right);
        case Op::power: return if_finite(std::pow(left, right));
        default: return {};
    }
}

Value evaluate_term(const Term& term, const Lookup& lookup);

/// Evaluates `wanted in (a, b)`. If no item matches but some item is unknown, the result is unknown.
Value evaluate_in_list(const Value& wanted, const Term& list, const Lookup& lookup) {
    Value found = false;
    for (auto item = list.operands.begin() + 1; item != list.operands.end(); ++item) {
        const auto value = evaluate_term(*item, lookup);
        if (values_equal(wanted, value)) return true;
        if (!is_known(value)) found = {};
    }
    return found;
}

/// An unknown operand makes the result unknown, with three exceptions: `x and false` is false, `x or true` is true,
/// and `x == none` or `x != none` tests whether x is unknown.
Value evaluate_binary(const Term& term, const Value& left, const Value& right) {
    if (term.op == Op::logical_and && (is_false(left) || is_false(right))) return false;
    if (term.op == Op::logical_or && (is_true(left) || is_true(right))) return true;
    const bool is_equality = term.op == Op::equal || term.op == Op::not_equal;
    const bool tests_for_none = is_equality && is_constant(term.operands[1]) && !is_known(right);
    if (!tests_for_none && (!is_known(left) || !is_known(right))) return {};
    switch (term.op) {
        case Op::logical_and: return true;
        case Op::logical_or: return false;
        case Op::equal: return values_equal(left, right);
        case Op::not_equal: return !values_equal(left, right);
        case Op::in_text: return to_text(right).find(to_text(left)) != std::string::npos;
        default: break;
    }
    const auto a = as_number(left);
    const auto b = as_number(right);
    return a && b ? apply_to_numbers(term.op, *a, *b) : Value();
}

Value evaluate_term(const Term& term, const Lookup& lookup) {
    if (term.operands.empty()) return term.op == Op::point ? lookup(term.point) : term.value;
    const auto operand = [&](size_t i) { return evaluate_term(term.operands[i], lookup); };
    const auto first = operand(0);
    switch (term.op) {
        case Op::conditional:
            if (!is_known(first)) return {};
            return operand(is_true(first) ? 1 : 2);
        case Op::logical_not: return is_known(first) ? Value(is_false(first)) : Value();
        case Op::in_list: return is_known(first) ? evaluate_in_list(first, term, lookup) : Value();
        default: return evaluate_binary(term, first, operand(1));
    }
}

/// Builds the term for an operator, with constant folding. Options are constants, so with `side: primary` the
/// expression `1 if side == 'primary' else ct_ratio` becomes `1`, and `ct_ratio` need not be read from the meter.
Term operation(Op op, std::vector<Term> operands) {
    Term term{op, {}, 0, std::move(operands)};
    if (std::ranges::all_of(term.operands, is_constant)) return constant_term(evaluate_term(term, {}));
    const auto& first = term.operands[0];
    if (is_constant(first) && is_known(first.value)) {
        const bool condition = is_true(first.value);
        if (op == Op::conditional) return std::move(term.operands[condition ? 1 : 2]);
        if (op == Op::logical_or && condition) return constant_term(true);
        if (op == Op::logical_and && !condition) return constant_term(false);
    }
    return term;
}

/// A recursive descent parser. It throws Error on a syntax error, which `Expression::parse` catches.
class ExpressionParser {
public:
    ExpressionParser(std::string_view text, const Scope& scope) : rest_(text), scope_(scope) { advance(); }

    Term parse() {
        auto term = conditional();
        if (!token_.empty()) unexpected("an operator");
        return term;
    }

private:
    static bool is_word_char(char c) {
        return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '.';
    }

    /// Moves the next token from `rest_` to `token_`. At the end of the text, `token_` is empty.
    void advance() {
        rest_ = trimmed(rest_);
        size_t length = rest_.empty() ? 0 : 1;
        if (rest_.starts_with('\'')) {
            const auto closing_quote = rest_.find('\'', 1);
            if (closing_quote == std::string_view::npos) throw Error{"a quote is never closed; add the closing '"};
            length = closing_quote + 1;
        } else if (length > 0 && is_word_char(rest_[0])) {
            // The sign in `1e-3` is part of the number, but the one in `0x1E-1` is a subtraction.
            const auto at_exponent_sign = [&] {
                return (rest_[length] == '-' || rest_[length] == '+') &&
                       parse_number(std::string(rest_.substr(0, length)) + "-1");
            };
            while (length < rest_.size() && (is_word_char(rest_[length]) || at_exponent_sign())) ++length;
        } else if (rest_.size() > 1 && rest_[1] == '=') {
            length = 2;  // ==, !=, <= or >=
        }
        token_ = rest_.substr(0, length);
        rest_.remove_prefix(length);
    }

    [[noreturn]] void unexpected(std::string_view wanted) const {
        throw Error{fmt::format("found {} in place of {}; {}", token_.empty() ? "the end" : in_quotes(token_), wanted,
                                token_ == "," ? "numbers take a decimal point" : "fix the expression")};
    }

    /// Consumes the current token if it is `token`.
    bool accept(std::string_view token) {
        if (token_ != token) return false;
        advance();
        return true;
    }

    void expect(std::string_view token) {
        if (!accept(token)) unexpected(in_quotes(token));
    }

    Term conditional() {
        auto if_true = binary(or_level);
        if (!accept("if")) return if_true;
        auto condition = binary(or_level);
        expect("else");
        return operation(Op::conditional, {std::move(condition), std::move(if_true), conditional()});
    }

    /// Parses a chain of operators of one precedence level, such as `a + b - c`, from left to right.
    Term binary(int level) {
        if (level == unary_level) return unary();
        if (level == comparison_level && accept("not")) return operation(Op::logical_not, {binary(level)});
        auto left = binary(level + 1);
        while (auto op = find_binary_operator(token_, level)) {
            advance();
            std::vector<Term> operands;
            operands.push_back(std::move(left));
            if (*op == Op::in_text && accept("(")) {
                op = Op::in_list;
                do {
                    operands.push_back(conditional());
                } while (accept(","));
                expect(")");
            } else {
                operands.push_back(binary(level + 1));
            }
            left = operation(*op, std::move(operands));
        }
        return left;
    }

    /// Parses a minus sign and `^`. As in mathematics, `-2^2` is -4 and `2^3^2` is 512.
    Term unary() {
        ++depth_;
        if (depth_ > max_nesting) throw Error{"it is nested 32 deep; simplify it"};
        auto term = accept("-") ? operation(Op::subtract, {constant_term(0.0), unary()}) : primary();
        if (accept("^")) term = operation(Op::power, {std::move(term), unary()});
        --depth_;
        return term;
    }

    Term primary() {
        if (accept("(")) {
            auto inner = conditional();
            expect(")");
            return inner;
        }
        if (token_.empty() || !(is_word_char(token_[0]) || token_[0] == '\'')) unexpected("a value");
        const std::string word(token_);
        advance();
        if (word[0] == '\'') return constant_term(word.substr(1, word.size() - 2));
        if (const auto number = parse_number(word)) return constant_term(*number);
        const auto name = lower_case(word);
        if (name == "true" || name == "false") return constant_term(name == "true");
        if (name == "none") return constant_term({});
        const auto binding = scope_.resolve(name);
        if (!binding) return {Op::unknown_name, word, 0, {}};
        if (const auto* point = std::get_if<size_t>(&*binding)) return {Op::point, {}, *point, {}};
        return constant_term(std::get<Value>(*binding));
    }

    std::string_view rest_;
    std::string_view token_;
    const Scope& scope_;
    int depth_ = 0;
};

/// Appends the points that `term` reads to `points`. Throws Error for an unknown name that is left after constant
/// folding.
void collect_points(const Term& term, const Scope& scope, std::vector<size_t>& points) {
    if (term.op == Op::unknown_name) {
        const auto name = to_text(term.value);
        // Meter manuals write hexadecimal as 200CH or 200C, so the error shows how to write such a number.
        const auto digits = name.substr(0, name.size() - (lower_case(name).ends_with('h') ? 1 : 0));
        const bool hexadecimal = digits.find_first_of("0123456789") == 0 && parse_integer("0x" + digits);
        throw Error{fmt::format("{} is no number or name that may stand here; {}", in_quotes(name),
                                hexadecimal ? "write hexadecimal as 0x" + digits : suggest(name, scope.names()))};
    }
    if (term.op == Op::point && term.point != Expression::own_value) points.push_back(term.point);
    for (const auto& operand : term.operands) collect_points(operand, scope, points);
}

bool is_condition_term(const Term& term, const std::function<bool(size_t)>& is_flag) {
    switch (term.op) {
        case Op::constant: return std::holds_alternative<bool>(term.value);
        case Op::point: return is_flag(term.point);
        case Op::conditional:
            return is_condition_term(term.operands[1], is_flag) || is_condition_term(term.operands[2], is_flag);
        default: return term.op >= Op::in_list && term.op <= Op::greater_equal;
    }
}

}  // namespace

bool Expression::is_condition(const std::function<bool(size_t)>& is_flag) const {
    return root_ && is_condition_term(*root_, is_flag);
}

Expected<Expression> Expression::parse(std::string_view text, const Scope& scope) {
    if (text.size() > max_expression_length)
        return tl::unexpected(Error{"it is over 1,000 characters long; shorten it"});
    try {
        Expression expression;
        expression.root_ = std::make_shared<const Term>(ExpressionParser(text, scope).parse());
        expression.text_ = text;
        collect_points(*expression.root_, scope, expression.points_);
        return expression;
    } catch (const Error& error) {
        return tl::unexpected(error);
    }
}

Value Expression::evaluate(const Lookup& lookup) const { return root_ ? evaluate_term(*root_, lookup) : Value(); }

bool Expression::holds(const Lookup& lookup) const { return is_true(evaluate(lookup)); }

Value Expression::constant() const { return root_ && is_constant(*root_) ? root_->value : Value(); }

}  // namespace meterbridge::model
