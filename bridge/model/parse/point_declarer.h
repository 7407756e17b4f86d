#pragma once

// The first pass over a mapping. It expands blocks and name patterns, applies `when` and `extends`, and gives each
// point that is left its index.

#include <map>
#include <optional>

#include "bridge/model/extends/layers.h"
#include "bridge/model/extends/point_overrides.h"
#include "bridge/model/parse/key_usage.h"

namespace meterbridge::model {

/// A point that has a name and an index, but whose keys have not been parsed.
struct DeclaredPoint {
    yaml::Node line;  ///< with the defaults of its blocks added, and `$1` and so on replaced
    ExpandedName member;
    size_t group = 0;
    size_t layer = 0;                    ///< the file that declares it; see MappingLayers
    std::string log_prefix;              ///< such as `log.3.` for a field of the third log record; otherwise empty
    modbus::RegisterRange record_range;  ///< the registers of that log record
    const yaml::Node* own = nullptr;     ///< the line as it is written in the file
};

struct DeclaredPoints {
    /// The registers of a point that a later layer replaces or removes.
    struct Dropped {
        size_t by_layer = 0;
        modbus::RegisterRange range;
    };

    std::vector<DeclaredPoint> points;
    std::map<std::string, size_t> indexes;  ///< by name
    PointOverrides overrides;
    std::vector<Dropped> dropped;

    /// Looks for a field of the log record with this prefix first, and then for an ordinary point.
    std::optional<size_t> find(const std::string& log_prefix, const std::string& name) const;
};

/// Whether `name` is one of the groups that have a default rate, such as `live`.
bool is_standard_group(const std::string& name);

/// Also fills the groups and the log of `register_map`. `offset` is added to every address. Returns nothing if the
/// mapping is too large.
std::optional<DeclaredPoints> declare_points(const MappingLayers& layers, const Scope& options, int offset,
                                             RegisterMap& register_map, KeyUsage& key_usage, yaml::Problems& problems);

}  // namespace meterbridge::model
