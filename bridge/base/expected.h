#pragma once

#include <string>
#include <utility>
#include <variant>

namespace meterbridge {

/// A failure that a person can act on: the thing, the cause and the cure.
struct Error {
    std::string message;
};

/// A value, or why there is none. Stands in for C++23's std::expected.
template <class T, class E = Error>
class [[nodiscard]] Expected {
public:
    Expected(T value) : content_(std::in_place_index<0>, std::move(value)) {}
    Expected(E error) : content_(std::in_place_index<1>, std::move(error)) {}

    explicit operator bool() const { return content_.index() == 0; }
    T& operator*() { return std::get<0>(content_); }
    const T& operator*() const { return std::get<0>(content_); }
    T* operator->() { return &**this; }
    const T* operator->() const { return &**this; }
    const E& error() const { return std::get<1>(content_); }

private:
    std::variant<T, E> content_;
};

/// Joins lambdas into one visitor of a std::variant.
template <class... Cases>
struct Overloaded : Cases... {
    using Cases::operator()...;
};
template <class... Cases>
Overloaded(Cases...) -> Overloaded<Cases...>;

}  // namespace meterbridge
