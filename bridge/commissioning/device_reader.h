#pragma once

#include <optional>
#include <set>
#include <vector>

#include "bridge/config/read_plan.h"
#include "bridge/core/events.h"
#include "bridge/modbus/client.h"
#include "bridge/poll/device_availability.h"
#include "bridge/poll/second_master.h"

namespace meterbridge::commissioning {

/// The result of reading one group: the decoded values, and the registers that they came from.
struct GroupResult {
    Reading reading;
    modbus::Registers registers;
    /// Whether every request got a reply, if only an exception.
    bool complete = false;
};

/// Reads from one Modbus unit and blocks until each reply arrives, for the subcommands that run once (`read`, `scan`
/// and `doctor`). It cannot write. Like the service, it never mistakes a late reply for the reply to a later request.
class DeviceReader {
public:
    struct RetryPolicy {
        Duration timeout = 500ms;
        /// The idle time before each request.
        Duration pause = 0s;
        int tries = 3;
        /// `pause` is raised to this after a request goes unanswered. `scan` uses it because it does not yet know
        /// whether the meter needs a pause.
        Duration pause_after_loss = 0s;
    };

    DeviceReader(modbus::ModbusClient& client, uint8_t unit, const RetryPolicy& retry_policy, const Clock& clock)
        : client_(client), unit_(unit), retry_policy_(retry_policy), clock_(clock) {}

    /// Call this first if another master may have just used the bus, and may have left a request unanswered.
    /// `register_map` may be null.
    void assume_replies_pending(const model::RegisterMap* register_map);

    /// Reads `range`, with retries.
    modbus::Reply read(const modbus::RegisterRange& range);
    /// Sends a short read that this model supports. If the meter ignores that, sends a request of its polls. Returns
    /// an error if the meter does not reply. An exception is a reply.
    std::optional<Error> ping(const config::BusDevice& device, const config::WireCost& cost);
    /// Reads every point of one group. Returns an error if the meter or the port has stopped answering.
    Expected<GroupResult> read_group(const config::BusDevicePtr& device, size_t group, const config::WireCost& cost);

    /// Listens a little longer where that is needed, and returns an error if a reply that was used may have been a
    /// second master's.
    std::optional<Error> check_for_second_master(modbus::Protocol protocol);

    /// The message for a `reply` that failed (a timeout, a port error or an interruption): the cause, and what to
    /// check.
    Error explain(const modbus::Reply& reply) const;

private:
    modbus::Reply exchange(const modbus::Request& request);
    void rule_out_late_replies(const modbus::Request& request);
    void rule_out_previous_master(const modbus::Request& request);
    bool is_contested();
    Expected<config::BusDevicePtr> locate(const config::BusDevicePtr& device);

    modbus::ModbusClient& client_;
    uint8_t unit_;
    RetryPolicy retry_policy_;
    const Clock& clock_;
    poll::LateReplyTracker late_replies_;
    poll::SecondMaster second_master_;
    std::set<modbus::ReplyShape> used_shapes_;  ///< of all replies so far
    /// The model's short reads, for `rule_out_previous_master`.
    std::vector<modbus::RegisterRange> probes_;
    /// Up to three reads of different sizes that have worked, for `rule_out_late_replies`.
    std::vector<modbus::RegisterRange> working_reads_;
    /// Whether the unit has ever replied.
    bool has_replied_ = false;
};

/// A reader for `device`, which needs no register map. It does not trust replies that are still owed to whoever used
/// the bus before.
DeviceReader make_reader(modbus::ModbusClient& client, const modbus::PortSettings& port_settings,
                         const config::BusDevice& device, const Clock& clock);

}  // namespace meterbridge::commissioning
