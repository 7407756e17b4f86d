#include "bridge/serve/rtu_request_finder.h"

#include <algorithm>

#include "bridge/modbus/server_frames.h"
#include "bridge/serve/units.h"

namespace meterbridge::serve {
namespace {

constexpr size_t min_rtu_frame_size = 4;
/// A line without bias resistors can show a stray byte or two when the master stops driving it.
constexpr size_t max_trailing_noise = 2;

/// The size of the request with a known function that `bytes` start with, as far as they tell yet. 0 if there is none.
size_t served_request_size(std::span<const uint8_t> bytes) {
    const auto size = modbus::rtu_request_size(bytes);
    // Noise or a reply could hold up the next request here, so wait only for a request whose two counts agree.
    return size > bytes.size() && modbus::has_wrong_byte_count(bytes) ? 0 : size;
}

}  // namespace

RtuRequestFinder::RtuRequestFinder(const modbus::PortSettings& port_settings)
    : port_settings_(port_settings),
      max_gap_(port_settings.silence() + (port_settings.port.protocol == modbus::Protocol::serial ? 50ms : 150ms)),
      echo_(port_settings.echo) {}

void RtuRequestFinder::add(std::span<const uint8_t> bytes, Instant empty_at, Instant now) {
    received_.insert(received_.end(), bytes.begin(), bytes.end());
    last_byte_at_ = now;
    last_byte_after_ = empty_at;
    due_at_ = now + port_settings_.silence();
    // On a line that is never silent, only the newest bytes can still become a request that gets an answer.
    if (received_.size() > 4 * modbus::max_rtu_frame_size) {
        const auto dropped = received_.size() - 2 * modbus::max_rtu_frame_size;
        heard_.noise_bytes += dropped;
        has_noise_since_reply_ = true;
        received_.erase(received_.begin(), received_.begin() + static_cast<ptrdiff_t>(dropped));
    }
}

std::optional<modbus::Bytes> RtuRequestFinder::take_request(Instant now) {
    if (now < due_at_) return std::nullopt;
    auto request = consume(now >= last_byte_at_ + max_gap_);
    due_at_ = received_.empty() ? Instant::max() : last_byte_at_ + max_gap_;
    if (!request || is_in_time(now)) return request;
    ++heard_.late_requests;
    return std::nullopt;
}

void RtuRequestFinder::record_reply(const modbus::Bytes& body, Instant now) {
    reply_ = modbus::with_crc(body);
    echo_by_ = now + port_settings_.character_time() * std::ssize(reply_) + max_gap_;
    has_noise_since_reply_ = false;
}

std::optional<modbus::Bytes> RtuRequestFinder::consume(bool is_final) {
    std::optional<modbus::Bytes> request;
    std::span<const uint8_t> rest = received_;
    while (!rest.empty()) {
        // What follows a request closely enough to be trailing noise is too short to be looked at as a frame.
        const auto piece = request ? Piece{} : first_piece(rest, is_final);
        if (piece.kind == Kind::incomplete) break;
        const auto frame = rest.first(piece.size);
        rest = rest.subspan(piece.size);
        learn_from(piece.kind, frame);
        if (piece.kind != Kind::own_request) continue;
        if (rest.size() <= max_trailing_noise) {
            request.emplace(frame.begin(), frame.end() - modbus::crc_size);
        } else {
            ++heard_.late_requests;
        }
    }
    received_.erase(received_.begin(), received_.end() - std::ssize(rest));
    return request;
}

RtuRequestFinder::Piece RtuRequestFinder::first_piece(std::span<const uint8_t> bytes, bool is_final) const {
    const Piece unfinished{is_final ? Kind::noise : Kind::incomplete};
    if (bytes.size() < min_rtu_frame_size) return unfinished;
    // These two come first, because their data could hold what looks like a request.
    if (const auto echo = find_echo(bytes, is_final)) return *echo;
    if (const auto reply = find_awaited_reply(bytes, is_final)) return *reply;

    const bool is_own = bytes[0] != 0 && units_[bytes[0]];
    const auto kind = is_own ? Kind::own_request : Kind::other_request;
    if (modbus::is_known_function(bytes[1])) {
        const auto size = served_request_size(bytes);
        if (size > bytes.size()) return unfinished;
        if (modbus::has_valid_crc(bytes.first(size))) return {kind, size};
        // It may be the reply to a read whose request was not heard.
        const size_t reply_size = 3 + size_t{bytes[2]} + modbus::crc_size;
        const bool is_reply = reply_size <= bytes.size() && modbus::has_valid_crc(bytes.first(reply_size));
        return is_reply ? Piece{Kind::other_reply, reply_size} : Piece{};
    }
    // The size of any other request is unknown, so it must end where the bytes do.
    if (!is_own || bytes[1] == 0 || bytes[1] >= modbus::exception_flag || bytes.size() > modbus::max_rtu_frame_size)
        return {};
    if (modbus::has_valid_crc(bytes)) return {kind, bytes.size()};
    // It may be the first part of such a request. But if it is noise, waiting must not hold up a request that follows.
    const auto last = bytes.last(std::min(bytes.size(), modbus::plain_rtu_request_size));
    return modbus::has_valid_crc(last) ? Piece{} : unfinished;
}

std::optional<RtuRequestFinder::Piece> RtuRequestFinder::find_echo(std::span<const uint8_t> bytes,
                                                                   bool is_final) const {
    const auto common = std::min(bytes.size(), reply_.size());
    if (reply_.empty() || !std::ranges::equal(bytes.first(common), std::span(reply_).first(common)))
        return std::nullopt;
    const bool may_be_echo =
        echo_ == modbus::Echo::on || (echo_ == modbus::Echo::automatic && last_byte_after_ <= echo_by_);
    if (common < reply_.size()) return may_be_echo && !is_final ? std::optional(Piece{Kind::incomplete}) : std::nullopt;
    // The reply to function 5 or 6 equals its request, so a copy may also be the master writing the same again.
    if (modbus::is_single_write(reply_[1]) && !may_be_echo) return std::nullopt;
    return Piece{Kind::echo, common};
}

std::optional<RtuRequestFinder::Piece> RtuRequestFinder::find_awaited_reply(std::span<const uint8_t> bytes,
                                                                            bool is_final) const {
    if (!awaited_ || bytes[0] != awaited_->unit || !modbus::has_function_of(*awaited_, bytes)) return std::nullopt;
    const auto body_size = modbus::expected_body_size(*awaited_, bytes);
    const bool has_byte_count = !awaited_->is_write() && bytes[1] == awaited_->function;
    if (has_byte_count && bytes[2] != body_size - 3) return std::nullopt;
    const auto size = body_size + modbus::crc_size;
    if (size > bytes.size()) return is_final ? std::nullopt : std::optional(Piece{Kind::incomplete});
    return modbus::has_valid_crc(bytes.first(size)) ? std::optional(Piece{Kind::other_reply, size}) : std::nullopt;
}

void RtuRequestFinder::learn_from(Kind kind, std::span<const uint8_t> frame) {
    if (kind == Kind::noise) {
        ++heard_.noise_bytes;
        has_noise_since_reply_ = true;
        return;
    }
    // The reply to function 5 or 6 proves nothing. Nor does noise, which may be a damaged echo.
    if (port_settings_.echo == modbus::Echo::automatic && !reply_.empty() && !modbus::is_single_write(reply_[1])) {
        if (kind == Kind::echo) echo_ = modbus::Echo::on;
        if (echo_ == modbus::Echo::automatic && !has_noise_since_reply_) echo_ = modbus::Echo::off;
    }
    reply_.clear();
    awaited_.reset();
    if (kind != Kind::other_request || frame[0] == 0) return;
    ++heard_.other_requests;
    heard_.other_unit = frame[0];
    if (const auto request = parse_client_request(frame.first(frame.size() - modbus::crc_size))) awaited_ = *request;
}

}  // namespace meterbridge::serve
