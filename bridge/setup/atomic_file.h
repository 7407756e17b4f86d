#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string_view>

#include "bridge/base/expected.h"

namespace meterbridge::setup {

/// Replaces the content of a file so that a crash or a failure leaves either all of the old or all of the new. It
/// follows symbolic links, and keeps the mode, the owner and the access list. A new file, and any folder that it needs,
/// is private to this user.
std::optional<Error> replace_file(const std::filesystem::path& path, std::string_view bytes);

/// The error that `replace_file` would give for lack of permission, or on a read-only file system. Nothing is changed.
std::optional<Error> check_replaceable(const std::filesystem::path& path);

/// Keeps a file's last version as FILE.bak, unless something else has that name.
class BackupKeeper {
public:
    /// A failure is ignored, as the file itself has been saved.
    void keep(const std::filesystem::path& path, std::string_view bytes);

private:
    /// The hash of the last backup. It is also in an extended attribute of the backup, which outlasts a restart, but
    /// which not every file system has.
    std::optional<uint64_t> last_hash_;
};

}  // namespace meterbridge::setup
