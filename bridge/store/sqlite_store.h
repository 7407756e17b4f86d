#pragma once

#include <system_error>

#include "bridge/store/store.h"

namespace meterbridge::store {

/// The store as an SQLite database and its spool in `folder`.
/// The folder is locked against other bridges while it is open.
std::unique_ptr<Store> open_sqlite_store(const std::filesystem::path& folder);

/// Makes the folder if it is missing, for this user alone: whoever may read it may use the running bridge.
std::error_code create_state_folder(const std::filesystem::path& folder);

std::filesystem::path database_file(const std::filesystem::path& folder);
/// False only if it is certain that there is no database in the folder.
bool may_have_store(const std::filesystem::path& folder);
/// Whether a bridge has the store in this folder open.
bool is_in_use(const std::filesystem::path& folder);

/// Renames a damaged database out of the way, and returns its new name. Throws DatabaseError.
std::filesystem::path set_database_aside(const std::filesystem::path& folder, WallTime now);

}  // namespace meterbridge::store
