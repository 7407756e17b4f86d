#pragma once

// The tables that hold a StoredState, in the current format and in the released ones before it.

#include "bridge/store/store.h"

namespace meterbridge::store {

/// Any change to the tables needs a new format, and `read_state` must go on reading each released one.
constexpr int64_t current_format = 2;

StoredState read_state(Database& database, int64_t format);
/// The database must have the current format.
void write_state(Database& database, const StoredState& state);

/// Brings the database from `format` to the current one, in one transaction. A new database has format 0.
void migrate(Database& database, int64_t format);

}  // namespace meterbridge::store
