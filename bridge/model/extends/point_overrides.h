#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "bridge/yaml/reader.h"

namespace meterbridge::model {

/// Tracks which points a later layer of a mapping (see MappingLayers) replaces or removes. Layers are added in order,
/// each with its `remove` first and then its points. The last layer that names a point decides about it.
class PointOverrides {
public:
    /// Reads a layer's `remove`. Returns the work that this took, in the unit of `parse_cost`, and stops early once
    /// that is over `max_cost`.
    size_t add_removals(const yaml::Reader& remove, size_t layer, size_t max_cost);
    /// Call this also for a point that its `when` leaves out, so that `remove` can name it under any options.
    void add_point(const std::string& name, const std::string& group, size_t layer, bool when_holds);

    /// The last layer that declares or removes the point `name`, which must have been added.
    size_t last_layer(const std::string& name) const { return points_.at(name).layer; }
    /// The position of the point in the published order. A replacement takes the place of the point that it replaces.
    size_t order(const std::string& name) const { return points_.at(name).order; }
    bool is_removed(const std::string& name) const;
    /// The groups of all points that have been added.
    Strings group_names() const;

    /// Records that an expression needs a removed point. `user` says where, such as "voltage_l1 (line 3 of a.yaml)".
    void add_use_of_removed(const std::string& name, const std::string& user);
    /// Reports an error under `remove` for each removed point that is still needed.
    void report_uses_of_removed(yaml::Problems& problems) const;

private:
    struct NamedPoint {
        size_t order = 0;
        size_t layer = 0;
        std::string group;
        const yaml::Node* removed_by = nullptr;  ///< the item of `remove`
        std::set<std::string> users;             ///< what needs the point although it is removed
    };

    /// Removes the point, the group or the points with a `*` that `name` stands for. Returns the work that this took.
    size_t remove_named(const std::string& name, const yaml::Reader& item, size_t layer);

    std::map<std::string, NamedPoint> points_;
};

}  // namespace meterbridge::model
