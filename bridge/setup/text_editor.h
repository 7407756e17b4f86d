#pragma once

#include <string>
#include <string_view>

#include "bridge/payload/json.h"
#include "bridge/setup/yaml_writer.h"
#include "bridge/yaml/layout.h"

namespace meterbridge::setup {

/// Makes one change to a YAML text, and leaves the rest of it as it is. Each function returns the new text, which the
/// caller must check: an anchor, for example, can carry the change to other places.
///
/// Nodes are those of `root`. `parent` is the map or list that holds `node`, and null for the root.
class TextEditor {
public:
    TextEditor(std::string_view text, const yaml::Layout& root);

    std::string replace(const yaml::Layout* parent, const yaml::Layout& node, const payload::Json& value) const;
    /// Adds the one item of `addition`, which is an object for a map and an array for a list, to the end of `node`.
    std::string add(const yaml::Layout* parent, const yaml::Layout& node, const payload::Json& addition) const;
    /// Makes `node`, a block map under a key, the only item of a list.
    std::string wrap_in_list(const yaml::Layout& node) const;
    /// Removes an item of `node`. If it is the only one, `{}` or `[]` is left.
    std::string remove(const yaml::Layout* parent, const yaml::Layout& node, size_t index) const;

private:
    std::string splice(size_t from, size_t to, std::string_view replacement) const;
    std::string_view between(size_t from, size_t to) const;
    size_t column_of(size_t at) const;
    bool starts_line(size_t at) const;
    bool follows_blank_line(size_t at) const;
    size_t after_comma(size_t at) const;
    bool ends_line(size_t at) const;

    std::string replace_root(const yaml::Layout& root, const payload::Json& value) const;
    std::string inline_in_place_of(const yaml::Layout& node, const payload::Json& value, std::string_view key) const;
    std::string add_to_block(const yaml::Layout& node, const payload::Json& addition) const;
    std::string add_to_flow(const yaml::Layout& node, const payload::Json& addition) const;
    std::string remove_lines(size_t begin, size_t end) const;
    std::string remove_from_flow(const yaml::Layout& node, size_t index) const;

    std::string_view text_;
    YamlStyle style_;
};

}  // namespace meterbridge::setup
