#include "bridge/store/spool.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <string>

#include "bridge/base/text.h"
#include "bridge/store/database.h"

namespace meterbridge::store {
namespace {

constexpr size_t word_size = 4;
/// Far more than a spool is ever given. It keeps a foreign file from filling the memory.
constexpr int64_t max_bytes_read = 4 << 20;

std::string to_word(uint32_t number) {
    std::string word;
    for (size_t i = 0; i < word_size; ++i) word += static_cast<char>(number >> (8 * i));
    return word;
}

uint32_t from_word(std::string_view bytes) {
    uint32_t number = 0;
    for (size_t i = 0; i < word_size; ++i) number |= uint32_t{static_cast<uint8_t>(bytes[i])} << (8 * i);
    return number;
}

uint32_t checksum(uint32_t key, std::string_view bytes) {
    return static_cast<uint32_t>(crc32_z(key, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

[[noreturn]] void throw_unreadable(const std::filesystem::path& file) {
    const auto reason = error_text(errno);
    throw DatabaseError(file.filename().string() + " cannot be read: " + reason, false,
                        "Make this bridge's user the owner of that file, or delete it and lose the readings in it");
}

}  // namespace

Spool::Spool(std::filesystem::path file, uint32_t key)
    : path_(std::move(file)), key_(key), file_(open(path_.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)) {
    if (!file_ && errno == ENOENT) return;
    struct stat status {};
    if (!file_ || fstat(file_.get(), &status) != 0) throw_unreadable(path_);
    size_ = status.st_size;
}

void Spool::read(const std::function<void(std::string_view)>& take) const {
    if (size_ == 0) return;
    std::string bytes(static_cast<size_t>(std::min(size_, max_bytes_read)), '\0');
    const auto count = pread(file_.get(), bytes.data(), bytes.size(), 0);
    if (count < 0) throw_unreadable(path_);
    std::string_view rest(bytes.data(), static_cast<size_t>(count));
    while (rest.size() > 2 * word_size) {
        const size_t size = from_word(rest.substr(word_size));
        if (size == 0 || size > rest.size() - 2 * word_size) return;
        if (from_word(rest) != checksum(key_, rest.substr(word_size, word_size + size))) return;
        take(rest.substr(2 * word_size, size));
        rest.remove_prefix(2 * word_size + size);
    }
}

void Spool::restart(uint32_t key) {
    unlink(path_.c_str());
    file_ = Descriptor();
    key_ = key;
    size_ = 0;
    may_append_ = true;
}

bool Spool::append(std::string_view body) {
    if (!may_append_ || is_disturbed()) return false;
    if (!file_) file_ = Descriptor(open(path_.c_str(), O_RDWR | O_APPEND | O_CREAT | O_EXCL | O_CLOEXEC, 0644));
    auto record = to_word(static_cast<uint32_t>(body.size())).append(body);
    record.insert(0, to_word(checksum(key_, record)));
    may_append_ = file_ && write(file_.get(), record.data(), record.size()) == std::ssize(record);
    if (may_append_) size_ += std::ssize(record);
    return may_append_;
}

bool Spool::is_disturbed() const {
    struct stat status {};
    return may_append_ && file_ &&
           (fstat(file_.get(), &status) != 0 || status.st_nlink == 0 || status.st_size != size_);
}

}  // namespace meterbridge::store
