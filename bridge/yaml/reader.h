#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/base/enum_names.h"
#include "bridge/yaml/document.h"

namespace meterbridge::yaml {

/// Turns one node into a value, reporting what is wrong with it. An absent node gives no value and no problem.
class Reader {
public:
    Reader(const Node* node, Problems& problems) : node_(node), problems_(&problems) {}

    explicit operator bool() const { return node_ != nullptr; }
    const Node& node() const { return *node_; }
    Problems& problems() const { return *problems_; }
    void error(std::string_view message) const { problems_->error(node_->where, message); }

    /// Whether this is a map; its keys must be among the space-separated `keys`.
    bool is_map_of(std::string_view keys) const;
    Reader operator[](std::string_view key) const { return {node_ ? node_->find(key) : nullptr, *problems_}; }
    /// Like `[]`, but an absent key is a problem, shown with `example`.
    Reader required(std::string_view key, std::string_view example) const;

    /// A list's items; anything else stands for a list of itself.
    std::vector<Reader> list() const;
    /// A map's items, whose keys are the user's to choose.
    std::vector<Reader> entries() const;

    std::optional<std::string> text() const;
    Strings texts() const;
    std::optional<int64_t> integer(int64_t min, int64_t max) const;
    std::optional<double> number(double min, double max) const;
    std::optional<bool> boolean() const;
    std::optional<Duration> duration(Duration min, Duration max) const;
    /// The index of this value in `known`, whatever its letter case. Any other value is reported as an error.
    std::optional<size_t> keyword(const Strings& known) const;

    /// The enum value that this keyword names, or `fallback` if the node is absent or names none.
    template <class Enum, size_t size>
    Enum choice(const EnumNames<Enum, size>& names, Enum fallback) const {
        const auto index = keyword(all_names(names));
        return index ? names.at(*index).first : fallback;
    }

    /// Whether this is the keyword `off`, `false` or `no`, which a section or a rate may be replaced with.
    bool is_off() const;

    /// Reports that this value is not what `wanted` describes.
    void expected(std::string_view wanted) const;

private:
    std::string subject() const;

    const Node* node_;
    Problems* problems_;
};

}  // namespace meterbridge::yaml
