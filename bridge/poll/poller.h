#pragma once

#include <array>
#include <functional>
#include <memory>
#include <vector>

#include "bridge/poll/background_lane.h"
#include "bridge/poll/bus_job.h"
#include "bridge/poll/bus_master.h"
#include "bridge/poll/client_lane.h"
#include "bridge/poll/held_readings.h"
#include "bridge/poll/long_probes.h"
#include "bridge/poll/near_miss_log.h"
#include "bridge/poll/polled_device.h"

namespace meterbridge::poll {

/// Why a command fails while its bus is paused.
constexpr const char* paused_bus_message =
    "a scan or read is using the bus's port at other settings, and nothing was written; send the command again when it "
    "has ended";

/// Decides which job gets the next request on one bus. It has no thread of its own, and the only place where it waits
/// is inside `line`, so tests can drive it with a simulated line and clock.
class Poller {
public:
    /// `stored` is by device name, and may hold other buses' devices too. `gateway` is given if other buses may use
    /// the same gateway.
    Poller(config::Bus bus, modbus::ModbusClient& line, const Clock& clock, const PersistedStates& stored,
           BusEventHandler on_event, std::shared_ptr<GatewayQueue> gateway = nullptr);
    Poller(const Poller&) = delete;

    /// Call it if another master has just used the line, as after a crash or a reload. That master may have left
    /// requests unanswered, and their replies must not be taken for replies to ours.
    void assume_replies_pending();

    /// Fails the commands that `reconfigure` would fail, ahead of it.
    void prepare_for(const config::Bus& next);
    /// Takes over a bus with the same port settings. The unchanged devices, and their commands, go on undisturbed.
    void reconfigure(config::Bus bus, const PersistedStates& stored);

    /// Every command is answered with one CommandResult event.
    void submit(Command command);
    /// The caller must limit how many jobs it has waiting.
    void submit(std::shared_ptr<BusJob> job);
    /// Reads a group now, even one whose polling is off.
    void request_poll(const std::string& device, size_t group);
    /// From now on, serves the reads of pass-through clients.
    void share(std::shared_ptr<SharedBus> shared);

    /// Refuses further commands, and finishes those under way. Then closes the port, reports all meters as offline, and
    /// calls `on_port_closed`.
    void pause(std::function<void()> on_port_closed);
    void resume();

    /// Makes at most one exchange. Returns when to call it again, unless new work is submitted before then.
    Instant step();

    /// Cancels the unfinished jobs.
    void shut_down(const std::string& reason);

private:
    using Jobs = std::vector<std::shared_ptr<BusJob>>;

    /// Not for `background`.
    Jobs& jobs(JobPriority priority) { return jobs_.at(static_cast<size_t>(priority)); }

    /// Makes the meters and their jobs those of `bus_`.
    void set_meters(const PersistedStates& stored);

    /// Call it after a meter has failed to answer, or its availability has changed.
    void plan_probing();

    void submit_broadcast(const Command& command);
    /// Makes the pass-through forget the registers of every unit, because a broadcast reaches them all.
    void forget_all_replies();

    Instant serve_or_wait();
    Instant stay_paused();
    bool serve_background(bool line_is_free, Instant& wake);
    bool serve_clients(Instant& wake);
    /// When a poll, a probe or a background job next wants the line.
    Instant own_reads_due();
    bool serve_any(Instant& wake);
    bool serve_command(Instant& wake);
    /// Runs one request of the most urgent job with this priority. If none is ready, returns false and brings `wake`
    /// forward to when one will be.
    bool serve(JobPriority priority, Instant& wake);
    BusJob* choose_job(JobPriority priority, Instant& wake);
    void run_job(BusJob& job);
    bool precondition_holds(const JobRequest& next, const PolledDevice& meter);
    /// Returns whether the meter has answered.
    bool probe(PolledDevice& meter);
    Exchange exchange(const JobRequest& next, PolledDevice& meter);
    void update_availability(PolledDevice& meter, const JobRequest& sent, const Exchange& outcome);
    std::string offline_reason(const config::DeviceSettings& device, const modbus::Reply& last_reply);
    void report(BusEvent event);
    /// Voids what has just been read from units that a second master turns out to read too.
    void void_contested_readings();
    void mark_dead_units_offline();
    void drop_finished_jobs();
    void mark_all_offline(std::string_view why_port_is_closed);
    void report_health();

    config::Bus bus_;
    modbus::ModbusClient& line_;
    const Clock& clock_;
    HeldReadings held_readings_;
    BusEventHandler on_event_;  ///< passes events through `held_readings_`
    BusMaster master_;
    Schedule schedule_;
    PolledDevices meters_;
    std::array<Jobs, 3> jobs_;  ///< the commands, probes and polls; each is for a configured meter
    LongProbes long_probes_;
    BackgroundLane background_;
    Instant taken_over_at_;                ///< the last call of `assume_replies_pending`
    std::unique_ptr<ClientLane> clients_;  ///< null unless the bus has had a pass-through
    bool is_paused_ = false;
    std::function<void()> on_port_closed_;

    Duration command_time_{};  ///< how long commands have had the line without a break
    Instant polls_first_until_;
    Duration hold_time_{};         ///< for a reading that the last exchange has completed
    bool may_need_probes_ = true;  ///< saves asking every meter before every request
    bool probed_last_ = false;
    bool port_was_open_ = false;
    bool had_second_master_ = false;
    bool overload_logged_ = false;
    NearMissLog near_misses_;
};

}  // namespace meterbridge::poll
