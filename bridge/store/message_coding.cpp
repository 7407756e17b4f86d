#include "bridge/store/message_coding.h"

#include <zlib.h>

#include <algorithm>

namespace meterbridge::store {
namespace {

/// Deflate cannot shrink anything by more than this.
constexpr int64_t max_compression = 1032;

[[noreturn]] void throw_damaged() { throw DatabaseError("a block of the backlog is damaged", true); }

void put_text(std::string& bytes, std::string_view text) {
    put_number(bytes, std::ssize(text));
    bytes += text;
}

std::string_view take_text(std::string_view& bytes) {
    const auto size = take_number(bytes);
    if (size > std::ssize(bytes)) throw_damaged();
    const auto text = bytes.substr(0, static_cast<size_t>(size));
    bytes.remove_prefix(text.size());
    return text;
}

}  // namespace

WallTime stored_time(int64_t milliseconds) {
    return from_unix_ms(std::clamp<int64_t>(milliseconds, 0, 8'000'000'000'000));
}

void put_number(std::string& bytes, int64_t number) {
    auto rest = static_cast<uint64_t>(std::max<int64_t>(number, 0));
    for (; rest >= 0x80; rest >>= 7U) bytes += static_cast<char>(rest | 0x80U);
    bytes += static_cast<char>(rest);
}

int64_t take_number(std::string_view& bytes) {
    uint64_t number = 0;
    for (unsigned shift = 0; shift < 63 && !bytes.empty(); shift += 7) {
        const auto byte = static_cast<uint8_t>(bytes.front());
        bytes.remove_prefix(1);
        number |= uint64_t{byte & 0x7FU} << shift;
        if (byte < 0x80) return static_cast<int64_t>(number);
    }
    throw_damaged();
}

void put_message(std::string& bytes, const StoredMessage& message, int64_t id) {
    put_number(bytes, id);
    put_number(bytes, to_unix_ms(message.time));
    put_text(bytes, message.topic);
    put_text(bytes, message.payload);
    put_text(bytes, message.uptime ? std::string_view(message.uptime->boot) : "");
    if (message.uptime && !message.uptime->boot.empty())
        put_number(bytes, message.uptime->instant.time_since_epoch() / 1ms);
}

void read_messages(std::string_view bytes, int64_t after_id, Messages& messages) {
    while (!bytes.empty()) {
        const auto id = take_number(bytes);
        const auto time = stored_time(take_number(bytes));
        const auto topic = take_text(bytes);
        const auto payload = take_text(bytes);
        const auto boot = take_text(bytes);
        const auto uptime = stored_time(boot.empty() ? 0 : take_number(bytes)).time_since_epoch();
        if (id <= after_id) continue;
        messages.push_back({std::string(topic), std::string(payload), time, id});
        if (!boot.empty()) messages.back().uptime = {std::string(boot), Instant(uptime)};
    }
}

std::string compress_block(std::string_view messages) {
    std::string block;
    put_number(block, std::ssize(messages));
    const auto start = block.size();
    uLongf size = compressBound(messages.size());
    block.resize(start + size);
    if (compress(reinterpret_cast<Bytef*>(&block[start]), &size, reinterpret_cast<const Bytef*>(messages.data()),
                 messages.size()) != Z_OK)
        throw DatabaseError("out of memory", false);
    block.resize(start + size);
    return block;
}

std::string expand_block(std::string_view block) {
    const auto stated_size = take_number(block);
    if (stated_size > std::ssize(block) * max_compression) throw_damaged();
    std::string messages(static_cast<size_t>(stated_size), '\0');
    uLongf size = messages.size();
    const int code = uncompress(reinterpret_cast<Bytef*>(messages.data()), &size,
                                reinterpret_cast<const Bytef*>(block.data()), block.size());
    if (code == Z_MEM_ERROR) throw DatabaseError("out of memory", false);
    if (code != Z_OK || size != messages.size()) throw_damaged();
    return messages;
}

}  // namespace meterbridge::store
