#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "bridge/base/expected.h"
#include "bridge/base/text.h"
#include "bridge/model/value.h"

namespace meterbridge::model {

/// Returns the current value of a point, given its index in `RegisterMap::points`.
using Lookup = std::function<Value(size_t)>;

/// What the names in an expression stand for.
struct Scope {
    /// The constant value of an option, or the index of a point. Empty if the name is unknown.
    using Binding = std::optional<std::variant<Value, size_t>>;

    std::function<Binding(const std::string&)> resolve;
    /// Lists the valid names, for the "did you mean" hint in an error message.
    std::function<Strings()> names;
};

/// A parsed expression from a mapping, such as `ct_ratio / 10` or `phases == 3`. The syntax is in docs/mappings.md. The
/// parts that do not depend on a point are evaluated once, during parsing.
class Expression {
public:
    /// The point index that stands for `x` in a formula, which is the point's own value after scaling.
    static constexpr size_t own_value = SIZE_MAX;

    /// An absent expression, as for a key that the mapping leaves out. It evaluates to the unknown value.
    Expression() = default;
    static Expected<Expression> parse(std::string_view text, const Scope& scope);

    explicit operator bool() const { return root_ != nullptr; }
    Value evaluate(const Lookup& lookup) const;
    /// Whether the expression is true. An unknown result counts as false.
    bool holds(const Lookup& lookup) const;
    /// The value of a constant expression, or the unknown value if the expression depends on a point.
    Value constant() const;
    /// Whether the result is true or false, as that of a comparison is. `is_flag` says the same of a point.
    bool is_condition(const std::function<bool(size_t)>& is_flag) const;
    /// The indexes of the points that the expression reads.
    const std::vector<size_t>& points() const { return points_; }
    const std::string& text() const { return text_; }

    struct Term;

private:
    std::shared_ptr<const Term> root_;
    std::vector<size_t> points_;
    std::string text_;
};

}  // namespace meterbridge::model
