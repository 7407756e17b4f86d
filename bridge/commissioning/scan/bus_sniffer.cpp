#include "bridge/commissioning/scan/bus_sniffer.h"

#include <algorithm>
#include <utility>

namespace meterbridge::commissioning {

void BusSniffer::hear(std::span<const uint8_t> bytes) {
    pending_.insert(pending_.end(), bytes.begin(), bytes.end());
    while (modbus_tcp_ ? take_tcp_frame() : take_rtu_frame()) {
    }
    constexpr ptrdiff_t longest_reply = 262;
    const auto excess = std::max<ptrdiff_t>(std::ssize(pending_) - longest_reply, 0);
    garbled_ += static_cast<size_t>(excess);
    pending_.erase(pending_.begin(), pending_.begin() + excess);
}

void BusSniffer::note_reply(std::span<const uint8_t> body) {
    const bool from_gateway = body[1] > 0x80 && (body[2] == 10 || body[2] == 11);
    if (!from_gateway) units_.insert(body[0]);
}

bool BusSniffer::take_rtu_frame() {
    for (size_t at = 0; at + 5 <= pending_.size(); ++at) {
        const auto rest = std::span(pending_).subspan(at);
        const bool echo = !request_.empty() && rest.size() >= request_.size() &&
                          std::ranges::equal(request_, rest.first(request_.size()));
        const int function = rest[1] & 0x7F;
        const size_t size = echo ? request_.size() : rest[1] > 0x80 ? 5 : size_t{5} + rest[2];
        if (!echo && (function < 1 || function > 4 || size > rest.size() || !modbus::has_valid_crc(rest.first(size))))
            continue;
        if (!echo) note_reply(rest);
        garbled_ += at;
        pending_.erase(pending_.begin(), pending_.begin() + static_cast<ptrdiff_t>(at + size));
        return true;
    }
    return false;
}

bool BusSniffer::take_tcp_frame() {
    constexpr size_t header = 6;
    if (pending_.size() < header || pending_.size() < header + pending_[5]) return false;
    if (pending_[5] >= 3) note_reply(std::span(pending_).subspan(header));
    pending_.erase(pending_.begin(), pending_.begin() + static_cast<ptrdiff_t>(header + pending_[5]));
    return true;
}

std::set<uint8_t> BusSniffer::take_units() { return std::exchange(units_, {}); }

size_t BusSniffer::take_garbled(bool quiet) {
    if (quiet) garbled_ += std::exchange(pending_, {}).size();
    return std::exchange(garbled_, 0);
}

}  // namespace meterbridge::commissioning
