#pragma once

#include <map>
#include <tuple>

#include "bridge/modbus/pdu.h"

namespace meterbridge::poll {

/// The replies that a unit still owes. An RTU reply names no address, so one that comes after its timeout would pass
/// for the answer to any later request of the same function and size. A unit answers in order: once it has answered
/// a request of another shape, nothing older is to come.
class LateReplyTracker {
public:
    /// The line's last master may have left a reply of any shape outstanding. It takes answers of two shapes, or the
    /// time after which any reply is lost, to rule that out.
    void assume_replies_pending(Instant now, Duration timeout);

    /// Whether an owed reply could pass for the one to `request`.
    bool could_pass_for(const modbus::Request& request, Instant now) const {
        return is_unproven(now) || until_.contains(signature_of(request));
    }
    /// When the owed reply of that shape is taken to be lost for good; the distant past if none is owed.
    Instant lost_at(const modbus::Request& request) const;

    /// Notes the outcome of `request`. False if the reply may have been an older one's, and proves only life.
    bool record_outcome(const modbus::Request& request, const modbus::Reply& reply, Instant now, Duration timeout);

private:
    using ReplySignature = std::tuple<uint8_t, int>;
    static ReplySignature signature_of(const modbus::Request& request);

    bool is_unproven(Instant now) const { return proofs_wanted_ > 0 && now < unproven_until_; }

    std::map<ReplySignature, Instant> until_;
    int proofs_wanted_ = 0;
    Instant unproven_until_;
};

}  // namespace meterbridge::poll
