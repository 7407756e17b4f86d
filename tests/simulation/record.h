#pragma once

// Everything that happened in one run, as seen at the meters and at the broker. The world writes the record, and the
// oracle reads it afterwards. Nothing in it comes from inside the bridge, except the log lines in `history`, which are
// only for people.

#include <algorithm>
#include <array>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tests/simulation/periods.h"
#include "tests/simulation/site_plan.h"

namespace meterbridge::seeded {

/// A read of a group that a meter answered.
struct GroupRead {
    Instant at;
    bool delivered = false;  ///< whether the broker got it, on the state or the backlog topic
};

/// A read of the energy counter, and what the bridge made of it. Energy is in kWh.
struct CounterRead : GroupRead {
    double shown = 0;           ///< what the registers held, scaled as the configuration says
    double counted = 0;         ///< the truth: all the use that the meter and those it replaced have counted
    double step = 0;            ///< the least by which `shown` can change
    int level = 0;              ///< changes with every lasting jump, but not with a wrap
    int glitch = 0;             ///< if `shown` is wrong, how many reads this glitch has lasted
    bool is_numbered = false;   ///< its read number was read too, without which its messages cannot be traced
    bool stepped_back = false;  ///< `shown` is too low by a rounding error
    /// Changes with the scale, and with the ratio and the serial number as far as the meter has told them.
    int identity = 0;

    bool totals_delivered = false;
    std::optional<double> raw;
    std::optional<double> continuous;
    std::optional<double> today;
};

/// A continuous value on the state topic, which is all that Home Assistant reads.
struct StateValue {
    Instant at;
    double continuous = 0;
    std::optional<size_t> read;  ///< an index into `counter_reads`, if the message can be traced to one
};

/// A reading of the group `live` that came through the backlog.
struct BacklogArrival {
    Instant at;
    Instant read_at;
    bool has_true_time = false;
};

/// What the broker was like at the end of a calm time.
struct CalmBroker {
    Instant at;
    bool has_spare_device = false;      ///< in the configuration
    bool retains_spare_device = false;  ///< any of its topics
    size_t limits_broken = 0;
};

/// A request to switch a relay, as it went over the wire.
struct RelayWrite {
    Instant at;
    bool on = false;
    bool ruled_out = false;  ///< the meter answered in time with exception 1, 2, 3 or 6
};

struct RelayMove {
    Instant at;
    bool on = false;
};

struct CommandResult {
    Instant at;
    std::string payload;
    std::string error;  ///< empty if it succeeded
    bool says_nothing_written = false;
};

struct Command {
    size_t meter = 0;
    std::optional<size_t> relay;  ///< empty for any other point
    bool on = false;
    std::optional<Duration> switch_back_after;
    bool must_fail = false;  ///< it is invalid, or is retained while the configuration refuses that
    Instant sent_at;
    std::optional<Instant> received_at;  ///< when it reached the bridge, unless as a replay of a retained message
    size_t replays = 0;
    std::vector<CommandResult> results;
};

struct RelayRecord {
    std::vector<RelayWrite> writes;
    std::vector<RelayMove> moves;  ///< it starts off

    bool is_on_at(Instant time) const {
        const auto next = std::ranges::upper_bound(moves, time, {}, &RelayMove::at);
        return next != moves.begin() && std::prev(next)->on;
    }
};

struct MeterRecord {
    MeterPlan plan;
    std::vector<GroupRead> live_reads;
    std::vector<CounterRead> counter_reads;
    std::vector<StateValue> state_values;
    std::vector<BacklogArrival> backlog_arrivals;
    std::array<RelayRecord, relays_per_meter> relays;
    std::vector<Instant> requests_while_dead;

    Periods dead;
    Periods read_trouble;   ///< a reply may be lost, or the bridge may still be recovering from that
    Periods write_trouble;  ///< a write may be refused, ignored or delayed, or lose its acknowledgement
    Periods power_spikes;
    Periods new_identity_reads;  ///< a changed ratio or serial number was read, perhaps long after the change
    Periods null_totals;         ///< a null has replaced the continuous value that the broker retained
    Periods excuses;  ///< the bridge has sent a reset or a ratio, or the scale was changed in its configuration
};

/// The figures of one `bridge/health` message.
struct HealthReport {
    Instant at;
    int64_t backlog_messages = 0;
    int64_t dropped = 0;  ///< `dropped_messages` plus `backlog.dropped`
};

struct HistoryLine {
    Instant at;
    std::string text;
};

struct Violation {
    Instant at;
    std::string text;
};

/// Counts by name, such as how often each fault was injected.
using Tally = std::map<std::string, int64_t>;

struct Record {
    SitePlan site;
    Instant start;
    Instant end;
    WallTime true_time_at_start;

    std::deque<MeterRecord> meters;
    MeterRecord lookalike_meter;    ///< the second bridge's
    std::vector<Command> commands;  ///< a command's id is its index
    std::vector<HealthReport> health_reports;
    std::vector<CalmBroker> calm_brokers;
    std::vector<Violation> impossible_messages;  ///< such as a reading that no meter of that bridge gave

    Periods bridge_down;
    Periods crashes;
    Periods reboots;
    Periods reloads;
    Periods clock_wrong;
    Periods clock_steps;
    Periods broker_trouble;   ///< it is away, frozen or slow, or the bridge may not have reconnected yet
    Periods broker_refusing;  ///< it refuses some of the bridge's messages
    Periods retained_lost;
    Periods store_trouble;  ///< it is full or cannot be opened, or the bridge may not have retried it yet
    Periods store_closed;   ///< it cannot be opened
    Periods store_lost;

    std::vector<HistoryLine> history;
    Tally faults;

    WallTime true_time(Instant time) const { return true_time_at_start + (time - start); }
    void note(Instant at, std::string text) { history.push_back({at, std::move(text)}); }
};

}  // namespace meterbridge::seeded
