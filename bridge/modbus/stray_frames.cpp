#include "bridge/modbus/stray_frames.h"

#include <algorithm>
#include <utility>

#include "bridge/modbus/near_miss.h"

namespace meterbridge::modbus {

namespace {

constexpr size_t longest_rtu_frame = 256;
/// A reply can wait this long in the queue of a gateway.
constexpr Duration longest_reply_delay = 2min;
/// Limits the lists if nobody takes what is overheard, or if a scan asks every address.
constexpr size_t max_list_size = 256;
/// For this long after the start, a unit's first replies may be those that it owed to the previous master.
constexpr Duration takeover_time = 5s;
constexpr int replies_in_takeover = 2;
/// Some gateways deliver a reply twice.
constexpr Duration max_duplicate_delay = 1s;
/// If another master's reply has been taken for ours, our own follows within this time.
constexpr Duration max_second_reply_delay = 3s;
constexpr size_t max_recent_replies = 32;
constexpr Duration max_faulty_reply_delay = 500ms;

bool is_read_function(uint8_t function) {
    return function >= function_code::read_coils && function <= function_code::read_input_registers;
}

/// The size of the body that starts with `bytes` if it is a reply, or 0 if it cannot be one.
size_t size_as_reply(std::span<const uint8_t> bytes) {
    const auto function = static_cast<uint8_t>(bytes[1] & ~exception_flag);
    if (!is_read_function(function) && !is_single_write(function) && !is_multiple_write(function)) return 0;
    if (function != bytes[1]) return exception_body_size;
    return is_read_function(function) ? size_t{3} + bytes[2] : write_reply_body_size;
}

/// The same for a request. A single write is left out, because it is identical to its reply.
size_t size_as_request(std::span<const uint8_t> bytes) {
    if (is_read_function(bytes[1])) return 6;
    return is_multiple_write(bytes[1]) && bytes.size() > 6 ? size_t{7} + bytes[6] : 0;
}

}  // namespace

ReplyShape shape_of(const Request& request, ReplyStatus status) {
    if (status != ReplyStatus::exception) return {request.unit, request.function, reply_body_size(request)};
    return {request.unit, static_cast<uint8_t>(request.function | exception_flag), exception_body_size};
}

void StrayFrames::request_sent(const Request& request, uint16_t transaction, Instant now) {
    if (!started_at_) started_at_ = now;
    last_ = {request, transaction, now};
    while (!unanswered_.empty() &&
           (unanswered_.size() >= max_list_size || now - unanswered_.front().at > longest_reply_delay))
        unanswered_.pop_front();
}

void StrayFrames::request_answered(std::span<const uint8_t> frame) {
    const auto& request = last_.request;
    auto& replies = first_replies_[request.unit];
    if (replies < replies_in_takeover) ++replies;
    // A unit answers in order, so it owes nothing now, unless this reply may have been one of those that it owed.
    const auto is_same_unit = [&](const SentRequest& sent) { return sent.request.unit == request.unit; };
    const auto fits = [&](const SentRequest& sent) {
        return !frame.empty() &&
               parse_reply(sent.request, frame.first(frame.size() - crc_size), port_settings_.tolerate);
    };
    if (const auto owed = std::ranges::find_if(unanswered_, fits); owed != unanswered_.end()) {
        owed->request = request;
    } else {
        std::erase_if(unanswered_, is_same_unit);
    }
}

std::optional<NearMiss> StrayFrames::finish_rtu_transaction(const Match& match, std::span<const uint8_t> stray,
                                                            Instant now) {
    if (match.reply) {
        // The stray bytes come first, because they may be late replies that the unit has sent before this one.
        if (recent_replies_.size() == max_recent_replies) recent_replies_.pop_front();
        recent_replies_.push_back({{match.reply_bytes.begin(), match.reply_bytes.end()}, now});
        add_rtu_bytes(stray, now);
        request_answered(match.reply_bytes);
        return std::nullopt;
    }
    // A reply with registers of the other size can have the shape of a recent reply by chance. A scan gets such
    // replies, because it tries models of both sizes.
    const bool is_second_reply = contradicts_recent_reply(stray, now) &&
                                 !(stray[0] == last_.request.unit &&
                                   has_other_register_size(last_.request, stray.first(stray.size() - crc_size)));
    auto near_miss = ends_with_late_reply(stray) || is_second_reply
                         ? std::nullopt
                         : find_near_miss(last_.request, 0, stray, port_settings_);
    // A faulty reply is no sign of a second master.
    const auto foreign_before = overheard_.foreign.size();
    add_rtu_bytes(stray, now);
    if (near_miss && overheard_.foreign.size() == foreign_before + 1) overheard_.foreign.pop_back();
    if (overheard_.foreign.size() > foreign_before) near_miss.reset();
    unanswered_.push_back(last_);
    return near_miss;
}

void StrayFrames::finish_tcp_transaction(bool answered) {
    if (!answered) unanswered_.push_back(last_);
    // Only without transaction ids can this reply have been one that the unit owed.
    if (answered && port_settings_.has_transaction_ids()) request_answered({});
}

void StrayFrames::add_rtu_bytes(std::span<const uint8_t> bytes, Instant now) {
    if (bytes.empty()) return;
    if (!started_at_) started_at_ = now;
    unparsed_.insert(unparsed_.end(), bytes.begin(), bytes.end());
    size_t parsed = 0;
    for (size_t at = 0; at + exception_body_size + crc_size <= unparsed_.size();) {
        const auto size = take_rtu_frame(std::span(unparsed_).subspan(at), now);
        at += std::max<size_t>(size, 1);
        if (size > 0) parsed = at;
    }
    const auto kept = std::min(unparsed_.size() - parsed, longest_rtu_frame);
    unparsed_.erase(unparsed_.begin(), unparsed_.end() - static_cast<ptrdiff_t>(kept));
}

size_t StrayFrames::take_rtu_frame(std::span<const uint8_t> bytes, Instant now) {
    const auto is_frame = [&](size_t body_size) {
        return body_size > 0 && bytes.size() >= body_size + crc_size &&
               has_acceptable_crc(bytes.first(body_size + crc_size), port_settings_.tolerate);
    };
    const auto request_size = size_as_request(bytes);
    const bool is_request = is_frame(request_size);
    if (is_request) {
        const auto is_echo = [&](const SentRequest& sent) {
            return sent.request.unit == bytes[0] &&
                   std::ranges::equal(request_body(sent.request), bytes.first(request_size));
        };
        if (is_echo(last_) || std::ranges::any_of(unanswered_, is_echo)) return request_size + crc_size;
    }
    // A reply is tried first: a frame stays valid when a stray 0 follows it, so a short reply can pass for a request.
    if (const auto size = size_as_reply(bytes); is_frame(size)) {
        add_rtu_reply(bytes.first(size + crc_size), now);
        return size + crc_size;
    }
    if (!is_request) return 0;
    add_foreign(shape_of({bytes[0], bytes[1], 0, word_at(bytes, 4)}));
    return request_size + crc_size;
}

void StrayFrames::add_rtu_reply(std::span<const uint8_t> frame, Instant now) {
    const auto body = frame.first(frame.size() - crc_size);
    const auto unit = body[0];
    const auto owed = std::ranges::find_if(unanswered_, [&](const SentRequest& sent) {
        return parse_reply(sent.request, body, port_settings_.tolerate).has_value();
    });
    if (owed != unanswered_.end()) {
        unanswered_.erase(owed);
        return add_late(unit, body, now);
    }
    // A reply of the wrong form is still ours if its unit has only just been asked.
    const auto asked = std::ranges::find_if(unanswered_, [&](const SentRequest& sent) {
        return sent.request.unit == unit && now - sent.at < max_faulty_reply_delay;
    });
    if (asked != unanswered_.end() && !contradicts_recent_reply(frame, now)) {
        unanswered_.erase(asked);
        return;
    }
    const auto* recent = last_reply_like(frame);
    if (recent && now - recent->at < max_duplicate_delay && std::ranges::equal(frame, recent->frame)) return;
    // The adapter's echo of a single write has the form of a reply.
    if (last_.request.is_write() && std::ranges::equal(body, request_body(last_.request))) return;
    if (now - started_at_.value_or(now) < takeover_time && first_replies_[unit] < replies_in_takeover) {
        ++first_replies_[unit];
        return;
    }
    add_foreign({unit, body[1], body.size()});
}

bool StrayFrames::add_tcp_frame(std::span<const uint8_t> frame, Instant now) {
    const auto body = frame.subspan(tcp_header_size);
    const auto owed = std::ranges::find_if(unanswered_, [&](const SentRequest& sent) {
        return (sent.transaction == word_at(frame, 0) || !port_settings_.has_transaction_ids()) &&
               parse_reply(sent.request, body, port_settings_.tolerate);
    });
    if (owed == unanswered_.end()) return false;
    add_late(owed->request.unit, body, now);
    unanswered_.erase(owed);
    return true;
}

const StrayFrames::RecentReply* StrayFrames::last_reply_like(std::span<const uint8_t> frame) const {
    const auto found = std::find_if(recent_replies_.rbegin(), recent_replies_.rend(), [&](const RecentReply& recent) {
        return frame.size() == recent.frame.size() && frame[0] == recent.frame[0] && frame[1] == recent.frame[1];
    });
    return found == recent_replies_.rend() ? nullptr : &*found;
}

bool StrayFrames::contradicts_recent_reply(std::span<const uint8_t> frame, Instant now) const {
    const auto* recent = last_reply_like(frame);
    return recent && now - recent->at < max_second_reply_delay && !std::ranges::equal(frame, recent->frame) &&
           has_acceptable_crc(frame, port_settings_.tolerate);
}

bool StrayFrames::ends_with_late_reply(std::span<const uint8_t> bytes) const {
    return std::ranges::any_of(unanswered_, [&](const SentRequest& sent) {
        const auto fits = [&](size_t body_size) {
            if (bytes.size() < body_size + crc_size) return false;
            const auto frame = bytes.last(body_size + crc_size);
            return parse_reply(sent.request, frame.first(body_size), port_settings_.tolerate) &&
                   has_acceptable_crc(frame, port_settings_.tolerate);
        };
        return fits(reply_body_size(sent.request)) || fits(exception_body_size);
    });
}

bool StrayFrames::may_start_tcp_reply(std::span<const uint8_t> bytes) const {
    if (bytes.empty()) return false;
    const bool has_header = bytes.size() >= tcp_header_size && bytes[2] == 0 && bytes[3] == 0 && bytes[4] == 0;
    const auto starts_with_id = [&](const SentRequest& sent) {
        return bytes[0] == sent.transaction >> 8 && (bytes.size() == 1 || bytes[1] == (sent.transaction & 0xFF));
    };
    return has_header || starts_with_id(last_) || std::ranges::any_of(unanswered_, starts_with_id);
}

void StrayFrames::add_late(uint8_t unit, std::span<const uint8_t> body, Instant now) {
    const uint8_t exception = (body[1] & exception_flag) != 0 ? body[2] : 0;
    if (overheard_.late.size() < max_list_size) overheard_.late.push_back({unit, exception, now});
}

void StrayFrames::add_foreign(const ReplyShape& shape) {
    if (overheard_.foreign.size() < max_list_size) overheard_.foreign.push_back(shape);
}

Overheard StrayFrames::take_overheard() { return std::exchange(overheard_, {}); }

}  // namespace meterbridge::modbus
