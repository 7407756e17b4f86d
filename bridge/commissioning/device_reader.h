#pragma once

#include <vector>

#include "bridge/core/events.h"
#include "bridge/poll/device_availability.h"
#include "bridge/poll/planner.h"

namespace meterbridge::commissioning {

/// One poll of a group, with the registers behind it.
struct GroupAnswer {
    Reading reading;
    modbus::Registers registers;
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

    DeviceReader(modbus::ModbusClient& line, uint8_t unit, const RetryPolicy& retry_policy, const Clock& clock)
        : line_(line), unit_(unit), retry_policy_(retry_policy), clock_(clock) {}

    modbus::Reply read(const modbus::RegisterRange& range);
    /// Why the meter does not answer a short read that this model has, if so. A refusal is an answer.
    std::optional<Error> ping(const model::RegisterMap& register_map);
    /// An error if the meter or the port has stopped answering.
    Expected<GroupAnswer> read_group(const config::BusDevicePtr& device, size_t group, const poll::WireCost& cost);

    /// Why `reply`, which is no answer, came about, and what to check.
    Error explain(const modbus::Reply& reply) const;

private:
    modbus::Reply exchange(const modbus::Request& request);
    void rule_out_late_replies(const modbus::Request& request);

    modbus::ModbusClient& line_;
    uint8_t unit_;
    RetryPolicy retry_policy_;
    const Clock& clock_;
    poll::LateReplyTracker late_replies_;
    std::vector<modbus::RegisterRange> answered_;  ///< a few reads that are known to work
    bool heard_ = false;
};

}  // namespace meterbridge::commissioning
