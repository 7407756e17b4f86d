#pragma once

#include <optional>
#include <span>
#include <string>

#include "bridge/config/resolved_config.h"
#include "bridge/modbus/client.h"

namespace meterbridge::poll {

class PolledDevice;

/// The order in which jobs get the line. There are exceptions, so that no kind of job starves.
enum class JobPriority {
    command,
    probe,  ///< a short read that finds out whether an offline meter is back
    poll,
    background,  ///< only reads, in the time that the others leave: see BackgroundLane
};

/// What must be known of a meter before a request is sent to it. Until it is known, the poller probes the meter
/// instead.
enum class Precondition {
    none,
    no_late_reply,  ///< no reply to an earlier request is outstanding that could be mistaken for this one's
    online,         ///< the same, and the meter is answering
};

struct JobRequest {
    modbus::Request request;
    modbus::RequestTimeouts timeouts;
    Precondition precondition = Precondition::no_late_reply;

    // Only for a background job.
    Duration pause{};  ///< how long the line must be quiet first
    /// Unless it is 0, it names a client that looks out for late replies to its own requests, as on a port of its own.
    uint64_t client = 0;
    modbus::Trace trace;
};

/// Work that needs the line: a command, a device's polls, its probes, or requests to any unit address. A job gets the
/// line for one request at a time, so a long job never keeps a relay command waiting for more than one exchange.
/// Only the bus's thread calls it.
class BusJob {
public:
    virtual ~BusJob() = default;

    /// Must not change.
    virtual JobPriority priority() const = 0;
    /// When the job next wants the line.
    virtual Instant ready_at() const = 0;
    /// Of the ready jobs with the same priority, the one with the earliest deadline goes first.
    virtual Instant deadline(Instant now) const = 0;
    /// Whether a command must let `earlier`, a command that was submitted before it, go first.
    virtual bool waits_for(const BusJob& /*earlier*/) const { return false; }
    /// The configured meter that the job is for. Null for a background job, which may ask any unit address.
    virtual PolledDevice* meter() const { return nullptr; }
    /// Whether its time on the line counts against the share of the pass-through's clients.
    virtual bool is_for_client() const { return false; }

    /// Empty if the job turns out to have nothing to send.
    virtual std::optional<JobRequest> next_request() = 0;
    /// Takes the reply to that request. `bus_time` is how long the exchange occupied the line.
    virtual void accept(const modbus::Reply& reply, Duration bus_time) = 0;
    /// Is called instead of `accept` if the request's precondition did not hold. The job should not be ready before
    /// `time`.
    virtual void postpone(Instant time) = 0;

    // A background job is told what else arrives on the line: stray bytes, and the frames of a second master.
    virtual void hear_strays(std::span<const uint8_t> /*bytes*/) {}
    virtual void hear_foreign(const modbus::ReplyShape& /*shape*/) {}

    /// Ends the job early. `reason` is for its user, as in "the bridge stopped".
    virtual void cancel(const std::string& reason) = 0;
    /// Cancels the job if it has no place on the bus as a reload is about to make it.
    virtual void cancel_unless_valid_on(const config::Bus& /*next*/) {}
    /// If the job is done, cancelled or out of time, reports its outcome and returns true. The poller then drops it.
    virtual bool finish_if_over() = 0;
};

}  // namespace meterbridge::poll
