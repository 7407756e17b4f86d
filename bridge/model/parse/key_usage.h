#pragma once

#include <map>
#include <string>
#include <string_view>
#include <tuple>

#include "bridge/model/extends/layers.h"
#include "bridge/model/parse/name_pattern.h"
#include "bridge/model/register_map.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::model {

/// Finds the keys of a mapping that have no effect, such as `hint` on a point that cannot be written. A key on a block
/// or a run applies to several points, and is reported only if it has no effect on any of them. The reports are
/// warnings, because such a mapping still works.
class KeyUsage {
public:
    /// Counts all keys of `line` as used: for the model's defaults, and for a line that `when` has left out, which may
    /// use its keys under other options.
    void excuse(const yaml::Node& line);
    /// For the top-level `type` of a file with `extends`, which only that file's own points can use.
    void add_own_type(const yaml::Reader& type);
    /// `is_group` says that the block is a whole group, which alone can have `every`.
    void add_block(const yaml::Reader& block, bool is_group);
    /// `line` includes the keys that the point inherits from its blocks.
    void add_point(const yaml::Reader& line, const ExpandedName& member, const Point& point, bool in_log);
    /// `line` is an item of an action's `fields`.
    void add_argument(const yaml::Reader& line, const WriteArgument& argument);

    void report(yaml::Problems& problems) const;

private:
    struct Key {
        yaml::Position where;
        bool is_used = false;
        std::string warning;
    };

    /// Records whether the key, if it is present, has an effect on one point. `advice` is for the case that it has
    /// none.
    void note(const yaml::Reader& key, bool is_used, std::string_view advice);
    void note(const yaml::Node& key, bool is_used, std::string_view advice);
    void add_field(const yaml::Reader& line, const Field& field);
    void add_action(const yaml::Reader& line, const WriteSpec& write);

    std::map<std::tuple<std::string, int, int>, Key> keys_;  ///< by file, line and column
};

/// Warns of each option of the mapping's own file that no expression mentions, there or in a file that it extends.
void warn_of_unused_options(const MappingLayers& layers, yaml::Problems& problems);

}  // namespace meterbridge::model
