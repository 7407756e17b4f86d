#pragma once

#include "bridge/model/parse/point_declarer.h"

namespace meterbridge::model {

/// Fills `register_map.readable` with the addresses that a read may span: the mapping's `readable` ranges, and every
/// readable point that is not optional. The points must have been read. `offset` is added to every address.
void read_readable_ranges(const MappingLayers& layers, const DeclaredPoints& declared, const Scope& options, int offset,
                          RegisterMap& register_map, yaml::Problems& problems);

}  // namespace meterbridge::model
