#include "bridge/modbus/traffic_splitter.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "bridge/modbus/framing.h"
#include "bridge/modbus/server_frames.h"

namespace meterbridge::modbus {
namespace {

using PieceKind = TrafficPiece::Kind;

constexpr size_t read_reply_overhead = 3 + crc_size;
/// How much later than the wire an adapter or a network may deliver the rest of a frame.
constexpr Duration max_delivery_lag = 500ms;

/// The function code of a frame, also of an exception reply.
uint8_t function_of(std::span<const uint8_t> frame) { return static_cast<uint8_t>(frame[1] & ~exception_flag); }

bool reads_a_table(int function) {
    return function >= function_code::read_coils && function <= function_code::read_input_registers;
}

/// The size of the request frame that starts with these three or more bytes, or 0 if none does. While the size is not
/// known yet, this is a lower bound.
size_t overheard_request_size(std::span<const uint8_t> bytes) {
    if (!is_known_function(bytes[1]) || has_wrong_byte_count(bytes)) return 0;
    const auto size = rtu_request_size(bytes);
    if (bytes.size() < 6 || is_single_write(bytes[1])) return size;
    const bool has_valid_count =
        reads_a_table(bytes[1]) ? parse_overheard_request(bytes.first(6)).has_value() : word_at(bytes, 4) > 0;
    return has_valid_count ? size : 0;
}

/// Splits `bytes` into frames of unknown functions, by their CRCs alone. Empty unless that uses up all the bytes.
std::vector<Bytes> split_other_frames(std::span<const uint8_t> bytes) {
    std::vector<Bytes> frames;
    for (size_t size = 4; size <= bytes.size(); ++size) {
        if (bytes[1] == 0 || is_known_function(function_of(bytes))) break;
        if (!has_valid_crc(bytes.first(size))) continue;
        frames.emplace_back(bytes.begin(), bytes.begin() + static_cast<ptrdiff_t>(size));
        bytes = bytes.subspan(std::exchange(size, 3));
    }
    return bytes.empty() ? frames : std::vector<Bytes>();
}

}  // namespace

bool is_switching_glitch(std::span<const uint8_t> noise) {
    // A pulse is a start bit and perhaps some more zeros. The lowest bit comes first, so the byte ends in zeros.
    const auto is_pulse = [](uint8_t byte) { return std::countl_one(byte) + std::countr_zero(byte) == 8; };
    return noise.size() <= 3 && std::ranges::all_of(noise, is_pulse);
}

std::optional<Request> parse_overheard_request(std::span<const uint8_t> body) {
    // Unlike a server, accept any value for a coil: some relay boards have codes of their own.
    if (is_single_write(body[1]) && body.size() == plain_rtu_request_size - crc_size) {
        const bool switches_on = body[1] == function_code::write_single_coil && word_at(body, 4) == coil_on;
        return Request{body[0], body[1], word_at(body, 2), 1, {switches_on ? uint16_t{1} : word_at(body, 4)}};
    }
    auto request = parse_request(body);
    if (!request || request->count < 1) return std::nullopt;
    if (request->count > (holds_bits(request->range().table) ? 2000 : 125)) return std::nullopt;
    return std::move(*request);
}

void TrafficSplitter::feed(std::span<const uint8_t> bytes, Instant now) {
    if (bytes.empty()) return;
    advance(now);
    buffer_.insert(buffer_.end(), bytes.begin(), bytes.end());
    arrivals_.resize(buffer_.size(), now);
    last_byte_at_ = now;
    split(now);
}

void TrafficSplitter::advance(Instant now) {
    split(now);
    // Noise alone waits longer, so that a frame of an unknown function is still whole when its CRC is checked.
    const auto pause = unconfirmed_.empty() ? max_delivery_lag : port_settings_.silence();
    if (buffer_.empty() && now >= last_byte_at_ + pause) confirm();
}

void TrafficSplitter::interrupt() {
    reject_unconfirmed();
    if (!buffer_.empty()) add_noise(buffer_, last_byte_at_);
    report_noise();
    buffer_.clear();
    arrivals_.clear();
    last_read_.reset();
}

std::vector<TrafficPiece> TrafficSplitter::take_pieces() { return std::exchange(pieces_, {}); }

std::optional<Instant> TrafficSplitter::undecided_since() const {
    if (!unconfirmed_.empty()) return unconfirmed_.front().at;
    if (!arrivals_.empty()) return arrivals_.front();
    return std::nullopt;
}

void TrafficSplitter::split(Instant now) {
    size_t used = 0;
    while (used < buffer_.size()) {
        const auto rest = std::span(buffer_).subspan(used);
        if (!unconfirmed_.empty() && arrivals_[used] >= unconfirmed_.back().at + port_settings_.silence()) confirm();
        const auto verdict = classify(rest, std::span(arrivals_).subspan(used), now);
        if (verdict.size == 0) break;
        const auto bytes = rest.first(verdict.size);
        used += verdict.size;
        if (verdict.kind == PieceKind::noise) {
            add_noise(bytes, arrivals_[used - 1]);
        } else {
            add_frame({verdict.kind, {bytes.begin(), bytes.end()}, arrivals_[used - 1]});
        }
    }
    buffer_.erase(buffer_.begin(), buffer_.begin() + static_cast<ptrdiff_t>(used));
    arrivals_.erase(arrivals_.begin(), arrivals_.begin() + static_cast<ptrdiff_t>(used));
}

TrafficSplitter::Verdict TrafficSplitter::classify(std::span<const uint8_t> bytes, std::span<const Instant> arrivals,
                                                   Instant now) const {
    const auto due = [&](size_t size) {
        return arrivals[0] + port_settings_.character_time() * static_cast<int>(size) + max_delivery_lag;
    };
    const auto may_still_come = [&](size_t size) { return size > bytes.size() && now <= due(size); };
    const auto has_come = [&](size_t size) {
        return size > 0 && size <= bytes.size() && arrivals[size - 1] <= due(size);
    };
    constexpr Verdict undecided{};
    constexpr Verdict one_noise_byte{PieceKind::noise, 1};
    if (bytes.size() < 3) return may_still_come(3) ? undecided : one_noise_byte;

    const auto as_request = overheard_request_size(bytes);
    if (may_still_come(as_request)) return undecided;
    const bool is_request = has_come(as_request) && has_valid_crc(bytes.first(as_request)) &&
                            parse_overheard_request(bytes.first(as_request - crc_size));
    // The same bytes can be both a request and a reply: a frame still has a valid CRC with a zero byte appended. Such
    // bytes count as a request, which gives no value. Only a long reply that is due now needs a closer look, as the
    // rest of its data would be searched for frames.
    const auto as_reply = reply_size(bytes);
    if (is_request && (as_reply <= as_request + 1 || !is_awaited_reply(bytes))) return {PieceKind::request, as_request};
    if (may_still_come(as_reply)) return undecided;
    const bool is_reply = has_come(as_reply) && has_acceptable_crc(bytes.first(as_reply), port_settings_.tolerate);
    if (is_reply) return {is_request ? PieceKind::noise : PieceKind::reply, as_reply};
    return is_request ? Verdict{PieceKind::request, as_request} : one_noise_byte;
}

size_t TrafficSplitter::reply_size(std::span<const uint8_t> bytes) const {
    if (bytes[0] == 0) return 0;  // the broadcast address
    if ((bytes[1] & exception_flag) != 0)
        return is_known_function(function_of(bytes)) ? exception_body_size + crc_size : 0;
    if (is_multiple_write(bytes[1])) return write_reply_body_size + crc_size;
    if (!reads_a_table(bytes[1])) return 0;
    if (last_read_ && is_awaited_reply(bytes)) return reply_body_size(*last_read_) + crc_size;
    const bool has_registers = bytes[1] >= function_code::read_holding_registers;
    return bytes[2] == 0 || (has_registers && bytes[2] % 2 != 0) ? 0 : read_reply_overhead + bytes[2];
}

bool TrafficSplitter::is_awaited_reply(std::span<const uint8_t> bytes) const {
    if (!last_read_ || bytes[0] != last_read_->unit || bytes[1] != last_read_->function) return false;
    return port_settings_.tolerates(Tolerance::byte_count) ||
           read_reply_overhead + bytes[2] == reply_body_size(*last_read_) + crc_size;
}

void TrafficSplitter::add_frame(TrafficPiece frame) {
    last_read_.reset();
    if (frame.kind == PieceKind::request && reads_a_table(frame.bytes[1]))
        last_read_ = parse_overheard_request(std::span(frame.bytes).first(frame.bytes.size() - crc_size));
    unconfirmed_.push_back(std::move(frame));
    size_t size = 0;
    for (const auto& piece : unconfirmed_) size += piece.bytes.size();
    if (is_switching_glitch(noise_.bytes) || size > max_rtu_frame_size) confirm();
}

void TrafficSplitter::add_noise(std::span<const uint8_t> bytes, Instant at) {
    if (!unconfirmed_.empty()) {
        if (unconfirmed_.back().kind != PieceKind::noise) unconfirmed_.emplace_back();
        auto& after_frames = unconfirmed_.back();
        after_frames.bytes.insert(after_frames.bytes.end(), bytes.begin(), bytes.end());
        after_frames.at = at;
        if (!is_switching_glitch(after_frames.bytes)) reject_unconfirmed();
        return;
    }
    if (noise_.bytes.size() > 2 * max_rtu_frame_size) report_noise();
    noise_.bytes.insert(noise_.bytes.end(), bytes.begin(), bytes.end());
    noise_.at = at;
}

void TrafficSplitter::reject_unconfirmed() {
    for (const auto& piece : std::exchange(unconfirmed_, {})) {
        noise_.bytes.insert(noise_.bytes.end(), piece.bytes.begin(), piece.bytes.end());
        noise_.at = piece.at;
    }
}

void TrafficSplitter::report_noise() {
    auto noise = std::exchange(noise_, {});
    auto frames = split_other_frames(noise.bytes);
    for (auto& frame : frames) pieces_.push_back({PieceKind::other_frame, std::move(frame), noise.at});
    if (frames.empty() && !noise.bytes.empty()) pieces_.push_back(std::move(noise));
}

void TrafficSplitter::confirm() {
    report_noise();
    for (auto& frame : std::exchange(unconfirmed_, {})) pieces_.push_back(std::move(frame));
}

}  // namespace meterbridge::modbus
