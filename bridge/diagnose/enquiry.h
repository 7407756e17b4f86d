#pragma once

#include <vector>

#include "bridge/mapping/messages.h"
#include "bridge/poll/contact.h"
#include "bridge/poll/planner.h"

namespace meterbridge {

/// One poll of a group, with the registers behind it.
struct GroupAnswer {
    Reading reading;
    Registers registers;
    bool complete = false;  ///< every request was answered or refused
};

/// Reads from one unit and waits for each answer, for the commands that run once. It cannot write, and like the
/// service it never takes a late reply for the answer to another request.
class DeviceReader {
public:
    struct RetryPolicy {
        Duration timeout = 500ms;
        Duration pause = 0s;
        int tries = 3;
        Duration pause_after_loss = 0s;  ///< for a meter whose need of a pause is not known
    };

    DeviceReader(ModbusClient& line, uint8_t unit, const RetryPolicy& retry_policy, const Clock& clock)
        : line_(line), unit_(unit), retry_policy_(retry_policy), clock_(clock) {}

    Reply read(const RegisterRange& range);
    /// Why the meter does not answer a short read that this model has, if so. A refusal is an answer.
    std::optional<Error> ping(const RegisterMap& register_map);
    /// An error if the meter or the port has stopped answering.
    Expected<GroupAnswer> read_group(const DevicePtr& device, size_t group, const WireCost& cost);

    /// Why `reply`, which is no answer, came about, and what to check.
    Error explain(const Reply& reply) const;

private:
    Reply exchange(const Request& request);
    void rule_out_late_replies(const Request& request);

    ModbusClient& line_;
    uint8_t unit_;
    RetryPolicy retry_policy_;
    const Clock& clock_;
    LateReplyTracker late_replies_;
    std::vector<RegisterRange> answered_;  ///< a few reads that are known to work
    bool heard_ = false;
};

}  // namespace meterbridge
