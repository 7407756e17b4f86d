#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/base/expected.h"
#include "bridge/base/text.h"

namespace meterbridge::yaml {

/// Counted from 1. Line 0 means that the text did not come from a file.
struct Position {
    std::shared_ptr<const std::string> file;
    int line = 0;
    int column = 0;
};

/// Collects what is wrong with a file, so that the user hears of it all in one go.
class Problems {
public:
    /// `message` reads "what is wrong; how to mend it".
    void error(const Position& where, std::string_view message);
    void warning(const Position& where, std::string_view message);

    /// Repeats the errors of a step that was done once for several users.
    void add_errors(const Problems& others);

    /// How many errors were reported, repeats included: compare it before and after a step.
    size_t error_count() const { return error_count_; }
    /// Whether further errors would go unlisted, so that looking for them is a waste.
    bool is_full() const { return errors_.size() >= max_listed; }
    /// Each as `FILE:LINE:COLUMN: message`.
    const Strings& errors() const { return errors_; }
    const Strings& warnings() const { return warnings_; }

private:
    static constexpr size_t max_listed = 100;

    void add(Strings& list, const Position& where, std::string_view message);

    size_t error_count_ = 0;
    Strings errors_;
    Strings warnings_;
    std::set<std::string> seen_;
};

/// A YAML node. Scalars stay text until their meaning is known, so `010` is not octal and `no` not a boolean.
struct Node {
    enum class Kind { empty, scalar, list, map };

    Kind kind = Kind::empty;
    Position where;
    std::string text;
    std::vector<Node> items;  ///< of a list or a map
    std::string key;          ///< if this is a map's item
    Position key_where;

    bool is_scalar() const { return kind == Kind::scalar; }
    bool is_list() const { return kind == Kind::list; }
    bool is_map() const { return kind == Kind::map; }
    /// A map's item by its key, in any letter case.
    const Node* find(std::string_view name) const;
};

constexpr size_t largest_document = size_t{1} << 20;

/// A file's bytes, up to just beyond `largest_document`.
Expected<std::string> read_small_file(const std::filesystem::path& path);

std::optional<Node> parse_document(std::string_view bytes, const std::string& file, Problems& problems);
std::optional<Node> load_document(const std::filesystem::path& path, Problems& problems);

}  // namespace meterbridge::yaml
