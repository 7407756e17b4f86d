#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string_view>

#include "bridge/base/descriptor.h"

namespace meterbridge::store {

/// A file of records that is only ever appended to, so that a small record costs a small write.
///
/// A record is a CRC-32, the size of its body, and its body. Both numbers have four bytes, lowest first. The CRC covers
/// the rest of the record, and starts from a key. So the file ends at a record that a crash, a power cut or a full disk
/// has left incomplete, and a file that was written with another key is empty.
class Spool {
public:
    /// Opens the file, if there is one, for reading only. Throws DatabaseError.
    Spool(std::filesystem::path file, uint32_t key);

    /// Passes the body of each record to `take`. Throws DatabaseError.
    void read(const std::function<void(std::string_view)>& take) const;
    int64_t size() const { return size_; }

    /// Deletes the file, and starts an empty one with a new key.
    void restart(uint32_t key);
    /// Only works after `restart`, and until it first fails, so that no record ever follows an incomplete one. Does not
    /// wait for the disk: the record survives a crash, but a power cut only once the kernel has written it.
    bool append(std::string_view body);
    /// Whether the file has been deleted, or changed by another program. A deleted file can still be read.
    bool is_disturbed() const;

private:
    std::filesystem::path path_;
    uint32_t key_;
    Descriptor file_;
    int64_t size_ = 0;
    bool may_append_ = false;
};

}  // namespace meterbridge::store
