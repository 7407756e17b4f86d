#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/base/enum_names.h"
#include "bridge/yaml/document.h"

namespace meterbridge::yaml {

/// Converts a Node to a typed value. An invalid value is reported to `problems` and gives an empty result. A Reader for
/// a key that is absent gives an empty result without an error, so an optional setting takes one line:
///
///     timeout = section["timeout"].duration(10ms, 30s).value_or(timeout);
class Reader {
public:
    Reader(const Node* node, Problems& problems) : node_(node), problems_(&problems) {}

    /// Whether the node is present. Only then may `node`, `error` and `expected` be called.
    explicit operator bool() const { return node_ != nullptr; }
    const Node& node() const { return *node_; }
    Problems& problems() const { return *problems_; }
    void error(std::string_view message) const { problems_->error(node_->where, message); }

    /// Whether the node is a map. Reports an error if it is present but not a map, and one for each key that is not
    /// among the space-separated `keys`. Unknown keys do not make the result false.
    bool is_map_of(std::string_view keys) const;
    Reader operator[](std::string_view key) const { return {node_ ? node_->find(key) : nullptr, *problems_}; }
    /// Like `[]`, but reports an absent key as an error, which suggests adding `key: example`. That error is not
    /// listed if `is_mistyped(key)`.
    Reader required(std::string_view key, std::string_view example) const;
    /// Whether `is_map_of` has reported a key that stands for `key`, such as `host` or `ulr` for `url`.
    bool is_mistyped(std::string_view key) const;

    /// The items of a list. A single value counts as a list of one, so `allow: control` means `allow: [control]`.
    std::vector<Reader> list() const;
    /// The items of a map that has no fixed set of keys, such as `options`.
    std::vector<Reader> entries() const;

    std::optional<std::string> text() const;
    Strings texts() const;
    std::optional<int64_t> integer(int64_t min, int64_t max) const;
    std::optional<double> number(double min, double max) const;
    std::optional<bool> boolean() const;
    std::optional<Duration> duration(Duration min, Duration max) const;
    /// A power such as `25kW`, in W.
    std::optional<double> power() const;
    /// The index of this value in `known`, whatever its letter case. Any other value is reported as an error.
    std::optional<size_t> keyword(const Strings& known) const;

    /// The enum value that this keyword names, or `fallback` if the node is absent or names none.
    template <class Enum, size_t size>
    Enum choice(const EnumNames<Enum, size>& names, Enum fallback) const {
        const auto index = keyword(all_names(names));
        return index ? names.at(*index).first : fallback;
    }

    /// Whether the value is `off`, `false` or `no`, as in `clock_sync: off`. `0` does not count: it is a valid
    /// duration.
    bool is_off() const;

    /// Reports an invalid value. For example, `expected("true or false")` gives: verify is "maybe"; write true or false
    void expected(std::string_view wanted) const;

private:
    /// What messages call this node: its key, or "this" if it has none.
    std::string subject() const;

    const Node* node_;
    Problems* problems_;
};

}  // namespace meterbridge::yaml
