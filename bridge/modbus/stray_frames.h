#pragma once

#include <array>
#include <compare>
#include <deque>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "bridge/modbus/framing.h"

namespace meterbridge::modbus {

/// All that an RTU reply shows of its request. Replies of the same shape can be mistaken for each other.
struct ReplyShape {
    uint8_t unit = 0;
    uint8_t function = 0;  ///< with `exception_flag` for an exception
    size_t body_size = 0;

    auto operator<=>(const ReplyShape&) const = default;
};

ReplyShape shape_of(const Request& request, ReplyStatus status = ReplyStatus::ok);

/// A reply to one of our requests that came after the request had timed out.
struct LateReply {
    uint8_t unit = 0;
    uint8_t exception = 0;  ///< the exception code, or 0
    Instant at;
};

/// The intact frames that have arrived outside their own transaction.
struct Overheard {
    std::vector<LateReply> late;
    /// For each frame of another master, the shape of that reply, or of the reply that its request will get.
    std::vector<ReplyShape> foreign;
};

/// Finds intact frames among the bytes that were not the expected reply, and tells whose they are. A frame is ours if
/// it is an echo, a second copy of a recent reply, or a reply from a unit that still owes one. Any other RTU frame
/// shows that the bus has a second master. The class does no I/O.
class StrayFrames {
public:
    explicit StrayFrames(PortSettings port_settings) : port_settings_(std::move(port_settings)) {}

    /// Call this before passing on the bytes that arrive after the request. Only Modbus TCP uses `transaction`.
    void request_sent(const Request& request, uint16_t transaction, Instant now);
    /// Records the outcome of that request, and takes the `stray` bytes that came meanwhile. If those are a faulty
    /// reply, returns what is wrong with it.
    std::optional<NearMiss> finish_rtu_transaction(const Match& match, std::span<const uint8_t> stray, Instant now);
    void finish_tcp_transaction(bool answered);

    /// Takes stray bytes from an RTU bus. A frame may be spread over several calls.
    void add_rtu_bytes(std::span<const uint8_t> bytes, Instant now);
    /// Takes a whole Modbus TCP frame. Returns whether it is a late reply.
    bool add_tcp_frame(std::span<const uint8_t> frame, Instant now);

    /// Whether `bytes` can be the start of the Modbus TCP reply to the last request, or to one that has timed out.
    bool may_start_tcp_reply(std::span<const uint8_t> bytes) const;
    bool is_reply_owed() const { return !unanswered_.empty(); }

    /// Returns what has been found since the last call.
    Overheard take_overheard();

private:
    struct SentRequest {
        Request request;
        uint16_t transaction = 0;
        Instant at;
    };

    struct RecentReply {
        Bytes frame;
        Instant at;
    };

    /// The latest reply that has the shape of `frame`, if any.
    const RecentReply* last_reply_like(std::span<const uint8_t> frame) const;
    /// Whether `frame` has the shape of a reply that has just come, but other data. One of the two is then not ours.
    bool contradicts_recent_reply(std::span<const uint8_t> frame, Instant now) const;
    void request_answered(std::span<const uint8_t> frame);
    /// Whether `bytes` end with an RTU reply that fits a request which has timed out.
    bool ends_with_late_reply(std::span<const uint8_t> bytes) const;
    /// Deals with the frame at the start of `bytes`, and returns its size. Returns 0 if no intact frame starts there.
    size_t take_rtu_frame(std::span<const uint8_t> bytes, Instant now);
    void add_rtu_reply(std::span<const uint8_t> frame, Instant now);
    void add_late(uint8_t unit, std::span<const uint8_t> body, Instant now);
    void add_foreign(const ReplyShape& shape);

    PortSettings port_settings_;
    SentRequest last_;
    std::deque<RecentReply> recent_replies_;
    std::deque<SentRequest> unanswered_;
    Bytes unparsed_;  ///< may be the start of a frame
    Overheard overheard_;

    // The previous run of the bridge may have left requests unanswered too.
    std::optional<Instant> started_at_;
    std::array<uint8_t, 256> first_replies_{};  ///< by unit: how many have come, whether expected or not
};

}  // namespace meterbridge::modbus
