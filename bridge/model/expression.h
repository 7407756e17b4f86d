#pragma once

#include <functional>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "bridge/base/expected.h"
#include "bridge/base/text.h"
#include "bridge/model/value.h"

namespace meterbridge::model {

/// Gives the current value of a point, by its index in the profile.
using Lookup = std::function<Value(size_t)>;

/// What the names in an expression stand for.
struct Scope {
    /// An option is a constant, a point its index; nothing if there is no such name.
    std::function<std::optional<std::variant<Value, size_t>>(const std::string&)> resolve;
    /// To suggest one in place of an unknown name.
    std::function<Strings()> names;
};

/// An expression of the mapping format. What does not depend on a point is worked out when it is parsed.
class Expression {
public:
    /// The index by which a formula asks its lookup for `x`.
    static constexpr size_t own_value = SIZE_MAX;

    /// One that is absent, and evaluates to the unknown value.
    Expression() = default;
    static Expected<Expression> parse(std::string_view text, const Scope& scope);

    explicit operator bool() const { return root_ != nullptr; }
    Value evaluate(const Lookup& lookup) const;
    bool holds(const Lookup& lookup) const;
    /// Its value if that depends on no point, else the unknown value.
    Value constant() const;
    /// The points that it reads.
    const std::vector<size_t>& points() const { return points_; }
    const std::string& text() const { return text_; }

    struct Term;

private:
    std::shared_ptr<const Term> root_;
    std::vector<size_t> points_;
    std::string text_;
};

}  // namespace meterbridge::model
