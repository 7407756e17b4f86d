#include "bridge/setup/atomic_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <string>

#include "bridge/base/descriptor.h"
#include "bridge/base/text.h"
#include "bridge/yaml/document.h"

namespace meterbridge::setup {
namespace {

constexpr const char* access_list_attribute = "system.posix_acl_access";
constexpr const char* backup_attribute = "user.meterbridge.backup";

/// The file that `path` leads to, which need not exist.
std::filesystem::path link_target(std::filesystem::path path) {
    constexpr int max_links = 40;  // Linux's own limit
    std::error_code error;
    path = std::filesystem::absolute(path, error);
    for (int links = 0; links < max_links; ++links) {
        const auto target = std::filesystem::read_symlink(path, error);
        if (error) break;
        path = path.parent_path() / target;
    }
    return path;
}

std::string read_attribute(const std::filesystem::path& path, const char* name) {
    std::string value(4096, '\0');
    const auto size = lgetxattr(path.c_str(), name, value.data(), value.size());
    value.resize(size > 0 ? static_cast<size_t>(size) : 0);
    return value;
}

void sync_folder(const std::filesystem::path& folder) {
    // Some file systems cannot sync a folder. The change has been made either way.
    if (const Descriptor opened(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)); opened) fsync(opened.get());
}

// The functions below return false, with `errno` set, if they fail.

bool is_writable_or_missing(const std::filesystem::path& path) {
    return faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) == 0 || errno == ENOENT;
}

bool make_private_folders(const std::filesystem::path& folder) {
    if (access(folder.c_str(), F_OK) == 0 || folder == folder.parent_path()) return true;
    if (!make_private_folders(folder.parent_path()) || (mkdir(folder.c_str(), 0700) != 0 && errno != EEXIST))
        return false;
    sync_folder(folder.parent_path());
    return true;
}

bool write_fully(int descriptor, std::string_view bytes) {
    while (!bytes.empty()) {
        const auto count = write(descriptor, bytes.data(), bytes.size());
        if (count < 0 && errno != EINTR) return false;
        if (count > 0) bytes.remove_prefix(static_cast<size_t>(count));
    }
    return true;
}

bool copy_permissions(const std::filesystem::path& pattern, int descriptor) {
    struct stat wanted {};
    struct stat actual {};
    if (stat(pattern.c_str(), &wanted) != 0) return errno == ENOENT;
    if (fstat(descriptor, &actual) != 0) return false;
    const bool has_owner = actual.st_uid == wanted.st_uid && actual.st_gid == wanted.st_gid;
    if (!has_owner && fchown(descriptor, wanted.st_uid, wanted.st_gid) != 0) return false;
    const auto access_list = read_attribute(pattern, access_list_attribute);
    if (access_list.empty()) {
        fremovexattr(descriptor, access_list_attribute);  // one that the folder has handed down
    } else if (fsetxattr(descriptor, access_list_attribute, access_list.data(), access_list.size(), 0) != 0) {
        return false;
    }
    return actual.st_mode == wanted.st_mode || fchmod(descriptor, wanted.st_mode & 0777) == 0;
}

/// Writes a new file with the permissions of `pattern`, and renames it to `path`.
bool write_and_rename(const std::filesystem::path& path, std::string_view bytes, const std::filesystem::path& pattern) {
    // mkostemp() makes a private file under a name that was free, and follows no link.
    auto temporary = (path.parent_path() / ".meterbridge-XXXXXX").string();
    const Descriptor file(mkostemp(temporary.data(), O_CLOEXEC));
    if (!file) return false;
    if (write_fully(file.get(), bytes) && copy_permissions(pattern, file.get()) && fsync(file.get()) == 0 &&
        std::rename(temporary.c_str(), path.c_str()) == 0) {
        sync_folder(path.parent_path());
        return true;
    }
    const int code = errno;
    unlink(temporary.c_str());
    errno = code;
    return false;
}

std::string cure_for_write_error(int code, const std::filesystem::path& file) {
    const auto folder = file.parent_path().string();
    switch (code) {
        case EROFS:
            return fmt::format("mount {0} without :ro in a container, or add ReadWritePaths={0} to the systemd unit",
                               folder);
        case EBUSY:
            return fmt::format("a file that is mounted by itself cannot be replaced, so mount its folder {}", folder);
        case ENOSPC:
        case EDQUOT: return "free some space on that disk";
        case EACCES:
        case EPERM:
            return fmt::format(
                "make user {} and group {}, as which the bridge runs, the owners of the file and of {}, with the right "
                "to write",
                geteuid(), getegid(), folder);
        default: return "check the disk and the path";
    }
}

std::string write_error_text(int code, const std::filesystem::path& file) {
    return printable(
        fmt::format("cannot write {}: {}; {}", file.string(), error_text(code), cure_for_write_error(code, file)));
}

}  // namespace

std::optional<Error> replace_file(const std::filesystem::path& path, std::string_view bytes) {
    const auto file = link_target(path);
    // Renaming would also replace a file that has been made read-only on purpose.
    if (is_writable_or_missing(file) && make_private_folders(file.parent_path()) && write_and_rename(file, bytes, file))
        return std::nullopt;
    return Error{write_error_text(errno, file) + ". The file is unchanged."};
}

std::optional<Error> check_replaceable(const std::filesystem::path& path) {
    const auto file = link_target(path);
    auto folder = file.parent_path();
    while (access(folder.c_str(), F_OK) != 0 && folder != folder.parent_path()) folder = folder.parent_path();
    if (is_writable_or_missing(file) && is_writable_or_missing(folder)) return std::nullopt;
    return Error{write_error_text(errno, file)};
}

void BackupKeeper::keep(const std::filesystem::path& path, std::string_view bytes) {
    const auto file = link_target(path);
    const auto backup = file.string() + ".bak";
    if (struct stat status{}; lstat(backup.c_str(), &status) == 0) {
        if (!S_ISREG(status.st_mode)) return;
        const auto old = yaml::read_small_file(backup);
        if (!old) return;
        const auto hash = stable_hash(*old);
        if (last_hash_ != hash && read_attribute(backup, backup_attribute) != std::to_string(hash)) return;
    }
    if (!write_and_rename(backup, bytes, file)) return;
    last_hash_ = stable_hash(bytes);
    const auto mark = std::to_string(*last_hash_);
    lsetxattr(backup.c_str(), backup_attribute, mark.data(), mark.size(), 0);
}

}  // namespace meterbridge::setup
