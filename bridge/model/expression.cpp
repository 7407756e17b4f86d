#include "bridge/model/expression.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>

namespace meterbridge::model {

struct Expression::Term {
    /// An operator as it is written, or "value", "point" or "unknown".
    std::string kind;
    Value value;
    size_t point = 0;
    std::vector<Term> operands;
};

namespace {

using Term = Expression::Term;

Term constant_term(Value value) { return {"value", std::move(value), 0, {}}; }
bool is_constant(const Term& term) { return term.kind == "value"; }

std::optional<double> as_operand(const Value& value) {
    const auto* flag = std::get_if<bool>(&value);
    return flag ? std::optional(*flag ? 1.0 : 0.0) : number_in(value);
}

std::optional<bool> truth_of(const Value& value) {
    if (!is_known(value)) return std::nullopt;
    return as_operand(value) != 0.0;
}

bool same(const Value& left, const Value& right) {
    // Labels and option values such as 9600 are text, but may be compared with a number.
    const auto number = [](const Value& value) {
        const auto* text = std::get_if<std::string>(&value);
        return text ? parse_number(*text) : as_operand(value);
    };
    return left == right || (number(left) && number(left) == number(right));
}

Value arithmetic(const std::string& sign, double left, double right) {
    if (sign[0] == '<') return sign == "<" ? left < right : left <= right;
    if (sign[0] == '>') return sign == ">" ? left > right : left >= right;
    const double result = sign == "+"   ? left + right
                          : sign == "-" ? left - right
                          : sign == "*" ? left * right
                          : sign == "/" ? left / right
                                        : std::pow(left, right);
    return std::isfinite(result) ? Value(result) : Value();
}

Value evaluate_term(const Term& term, const Lookup& lookup);

/// Unknown if only an unknown item might match.
Value is_among(const Value& wanted, const Term& list, const Lookup& lookup) {
    Value found = false;
    for (auto item = list.operands.begin() + 1; item != list.operands.end(); ++item) {
        const auto value = evaluate_term(*item, lookup);
        if (same(wanted, value)) return true;
        if (!is_known(value)) found = {};
    }
    return found;
}

Value evaluate_term(const Term& term, const Lookup& lookup) {
    if (term.operands.empty()) return term.kind == "point" ? lookup(term.point) : term.value;
    const auto& kind = term.kind;
    const auto operand = [&](size_t i) { return evaluate_term(term.operands[i], lookup); };
    const auto left = operand(0);
    if (kind == "if") return is_known(left) ? operand(truth_of(left) == true ? 1 : 2) : Value();
    if (kind == "not") return is_known(left) ? Value(truth_of(left) == false) : Value();
    if (kind == "among") return is_known(left) ? is_among(left, term, lookup) : Value();
    const auto right = operand(1);
    if (kind == "and" || kind == "or") {
        const bool decisive = kind == "or";
        if (truth_of(left) == decisive || truth_of(right) == decisive) return decisive;
        return is_known(left) && is_known(right) ? Value(!decisive) : Value();
    }
    const bool equality = kind == "==" || kind == "!=";
    const bool asks_for_none = is_constant(term.operands[1]) && !is_known(right);
    if (equality && (asks_for_none || (is_known(left) && is_known(right)))) return same(left, right) == (kind == "==");
    if (!is_known(left) || !is_known(right)) return {};
    if (kind == "in") return to_text(right).find(to_text(left)) != std::string::npos;
    const auto a = as_operand(left);
    const auto b = as_operand(right);
    return a && b ? arithmetic(kind, *a, *b) : Value();
}

/// An operation, or its result if that is settled already. A branch that options rule out thus costs no read.
Term operation(std::string kind, std::vector<Term> operands) {
    Term term{std::move(kind), {}, 0, std::move(operands)};
    if (std::ranges::all_of(term.operands, is_constant)) return constant_term(evaluate_term(term, {}));
    auto& first = term.operands[0];
    const auto settled = is_constant(first) ? truth_of(first.value) : std::nullopt;
    if (settled && term.kind == "if") return std::move(term.operands[*settled ? 1 : 2]);
    if (settled && term.kind == (*settled ? "or" : "and")) return constant_term(*settled);
    return term;
}

/// Recursive descent. Throws Error.
class ExpressionParser {
public:
    ExpressionParser(std::string_view text, const Scope& scope) : rest_(text), scope_(scope) { advance(); }

    Term whole() {
        auto term = conditional();
        if (!token_.empty()) unexpected("an operator");
        return term;
    }

private:
    static bool is_word(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '.'; }

    void advance() {
        rest_ = trimmed(rest_);
        size_t length = rest_.empty() ? 0 : 1;
        if (rest_.starts_with('\'')) {
            length = rest_.find('\'', 1) + 1;
            if (length == 0) throw Error{"a quote is never closed; add the closing '"};
        } else if (length > 0 && is_word(rest_[0])) {
            const auto exponent_sign = [&] {
                return (rest_[length] == '-' || rest_[length] == '+') &&
                       parse_number(std::string(rest_.substr(0, length)) + "-1");
            };
            while (length < rest_.size() && (is_word(rest_[length]) || exponent_sign())) ++length;
        } else if (rest_.size() > 1 && rest_[1] == '=') {
            length = 2;
        }
        token_ = rest_.substr(0, length);
        rest_.remove_prefix(length);
    }

    [[noreturn]] void unexpected(std::string_view wanted) const {
        throw Error{fmt::format("found {} in place of {}; {}", token_.empty() ? "the end" : in_quotes(token_), wanted,
                                token_ == "," ? "numbers take a decimal point" : "mend the expression")};
    }

    bool take(std::string_view token) {
        if (token_ != token) return false;
        advance();
        return true;
    }

    void require(std::string_view token) {
        if (!take(token)) unexpected(in_quotes(token));
    }

    Term conditional() {
        auto chosen = binary(0);
        if (!take("if")) return chosen;
        auto condition = binary(0);
        require("else");
        return operation("if", {std::move(condition), std::move(chosen), conditional()});
    }

    Term binary(size_t level) {
        static const std::array<Strings, 5> levels{
            {{"or"}, {"and"}, {"==", "!=", "<", "<=", ">", ">=", "in"}, {"+", "-"}, {"*", "/"}}};
        if (level == levels.size()) return unary();
        if (level == 2 && take("not")) return operation("not", {binary(level)});
        auto left = binary(level + 1);
        while (std::ranges::find(levels.at(level), token_) != levels.at(level).end()) {
            std::string sign(token_);
            advance();
            std::vector<Term> operands;
            operands.push_back(std::move(left));
            if (sign == "in" && take("(")) {
                sign = "among";
                do {
                    operands.push_back(conditional());
                } while (take(","));
                require(")");
            } else {
                operands.push_back(binary(level + 1));
            }
            left = operation(sign, std::move(operands));
        }
        return left;
    }

    Term unary() {
        if (++depth_ > 32) throw Error{"it is nested 32 deep; simplify it"};
        auto term = take("-") ? operation("-", {constant_term(0.0), unary()}) : primary();
        if (take("^")) term = operation("^", {std::move(term), unary()});
        --depth_;
        return term;
    }

    Term primary() {
        if (take("(")) {
            auto inner = conditional();
            require(")");
            return inner;
        }
        if (token_.empty() || !(is_word(token_[0]) || token_[0] == '\'')) unexpected("a value");
        const std::string word(token_);
        advance();
        if (word[0] == '\'') return constant_term(word.substr(1, word.size() - 2));
        if (const auto number = parse_number(word)) return constant_term(*number);
        const auto name = lower_case(word);
        if (name == "true" || name == "false") return constant_term(name == "true");
        if (name == "none") return constant_term({});
        const auto meaning = scope_.resolve(name);
        if (!meaning) return {"unknown", word, 0, {}};
        if (const auto* point = std::get_if<size_t>(&*meaning)) return {"point", {}, *point, {}};
        return constant_term(std::get<Value>(*meaning));
    }

    std::string_view rest_;
    std::string_view token_;
    const Scope& scope_;
    int depth_ = 0;
};

void collect_points(const Term& term, const Scope& scope, std::vector<size_t>& points) {
    if (term.kind == "unknown") {
        const auto name = to_text(term.value);
        // Manuals write hexadecimal as 200CH or 200C.
        const auto digits = name.substr(0, name.size() - (lower_case(name).ends_with('h') ? 1 : 0));
        const bool hexadecimal = digits.find_first_of("0123456789") == 0 && parse_integer("0x" + digits);
        throw Error{fmt::format("{} is no number or name that may stand here; {}", in_quotes(name),
                                hexadecimal ? "write hexadecimal as 0x" + digits : suggest(name, scope.names()))};
    }
    if (term.kind == "point" && term.point != Expression::own_value) points.push_back(term.point);
    for (const auto& operand : term.operands) collect_points(operand, scope, points);
}

}  // namespace

Expected<Expression> Expression::parse(std::string_view text, const Scope& scope) {
    if (text.size() > 1000) return tl::unexpected(Error{"it is over 1,000 characters long; shorten it"});
    try {
        Expression expression;
        expression.root_ = std::make_shared<const Term>(ExpressionParser(text, scope).whole());
        expression.text_ = text;
        collect_points(*expression.root_, scope, expression.points_);
        return expression;
    } catch (const Error& error) {
        return tl::unexpected(error);
    }
}

Value Expression::evaluate(const Lookup& lookup) const { return root_ ? evaluate_term(*root_, lookup) : Value(); }

bool Expression::holds(const Lookup& lookup) const { return truth_of(evaluate(lookup)) == true; }

Value Expression::constant() const { return root_ && is_constant(*root_) ? root_->value : Value(); }

}  // namespace meterbridge::model
