#include "bridge/poll/poller.h"

#include <algorithm>

#include "bridge/base/log.h"
#include "bridge/core/command_limits.h"
#include "bridge/poll/broadcast_job.h"
#include "bridge/poll/bus_load.h"
#include "bridge/poll/clock_sync.h"
#include "bridge/poll/command_job.h"
#include "bridge/poll/device_changes.h"
#include "bridge/poll/device_jobs.h"

namespace meterbridge::poll {

namespace {

using State = DeviceAvailability::State;

// When commands keep coming, they share the line with polling in slices: two thirds for commands, one for polls.
constexpr Duration command_slice = 600ms;
constexpr Duration polling_slice = 300ms;

/// How often waiting commands are checked for expiry while the port is closed or the gateway is busy.
constexpr Duration expiry_check_interval = 50ms;

/// How long a meter is left alone after the gateway has failed to pass a request on.
constexpr Duration gateway_failure_pause = 100ms;

/// How long a reading waits for signs that its reply was meant for a second master, beyond the time that the
/// meter's own reply would need.
constexpr Duration reading_hold_time = 150ms;

}  // namespace

Poller::Poller(config::Bus bus, modbus::ModbusClient& line, const Clock& clock, const PersistedStates& stored,
               BusEventHandler on_event, std::shared_ptr<GatewayQueue> gateway)
    : bus_(std::move(bus)),
      line_(line),
      clock_(clock),
      held_readings_(std::move(on_event)),
      on_event_([this](BusEvent event) { report(std::move(event)); }),
      master_(bus_, line, clock, std::move(gateway)),
      schedule_(clock.now()),
      background_(master_, line, clock, meters_, [this](PolledDevice& meter) { return probe(meter); }) {
    master_.on_late_reply([this](const modbus::LateReply& reply) {
        for (auto& meter : meters_) {
            if (meter.device()->settings.address == reply.unit) meter.availability().answered_late(reply.at);
        }
    });
    set_meters(stored);
}

void Poller::prepare_for(const config::Bus& next) {
    for (const auto& job : jobs(JobPriority::command)) job->cancel_unless_valid_on(next);
    drop_finished_jobs();
}

void Poller::reconfigure(config::Bus bus, const PersistedStates& stored) {
    prepare_for(bus);
    overload_logged_ = overload_logged_ && bus.same_as(bus_);
    // Another bus, or the bridge's previous run, may just have been asking a meter that is new here.
    for (const auto& device : bus.devices) {
        const auto& settings = device->settings;
        if (!find_meter(meters_, settings.address))
            master_.late_replies(settings.address).assume_replies_pending(clock_.now(), settings.timeout);
    }
    bus_ = std::move(bus);
    master_.reconfigure(bus_);
    background_.forget_askers();
    if (clients_) clients_->forget_units();
    set_meters(stored);
    report_health();
}

void Poller::set_meters(const PersistedStates& stored) {
    jobs(JobPriority::poll).clear();
    jobs(JobPriority::probe).clear();
    change_devices(meters_, bus_, stored, [this](const auto& device, const auto& state) {
        return PolledDevice(device, config::wire_cost(bus_, *device), state, schedule_, clock_, on_event_);
    });
    for (auto& meter : meters_) {
        submit(std::make_shared<PollJob>(meter, clock_, [this](Command command) { submit(std::move(command)); }));
        submit(std::make_shared<ProbeJob>(meter, meters_, master_));
    }
    plan_probing();
}

void Poller::plan_probing() {
    long_probes_.assign_turn(meters_);
    may_need_probes_ = master_.has_gateway() || !std::ranges::all_of(meters_, &PolledDevice::is_online);
}

void Poller::assume_replies_pending() {
    taken_over_at_ = clock_.now();
    for (const auto& device : bus_.devices)
        master_.late_replies(device->settings.address).assume_replies_pending(clock_.now(), device->settings.timeout);
}

void Poller::submit(Command command) {
    const auto refuse = [&](CommandFailure failure) { on_event_(CommandResult{command.id, std::move(failure)}); };
    if (is_paused_) return refuse({CommandError::busy, paused_bus_message});
    auto* meter = find_meter(meters_, command.device->name());
    if (!meter || !still_allows(*meter->device(), command))
        return refuse({CommandError::busy, "the device's configuration has just changed; send the command again"});
    if (jobs(JobPriority::command).size() >= max_commands) {
        return refuse({CommandError::busy,
                       fmt::format("{} commands are waiting on the bus {}; send fewer, or wait for each result",
                                   max_commands, bus_.settings.name)});
    }
    if (auto clash = address_clash(command, bus_)) return refuse(std::move(*clash));
    command.device = meter->device();
    warn_if_clock_gets_utc(command);
    if (command.origin == CommandOrigin::broadcast) return submit_broadcast(command);
    if (command.origin == CommandOrigin::user) meter->availability().expect_for_command();
    if (command.origin == CommandOrigin::switch_back) meter->availability().expect_for_switch_back();
    // What was read while the write was taking effect may still show the old value.
    const auto forget_replies = [this, unit = command.device->settings.address] {
        if (clients_) clients_->shared().forget(unit);
    };
    auto job = std::make_shared<CommandJob>(std::move(command), *meter, clock_, on_event_, forget_replies);
    for (const auto& earlier : jobs(JobPriority::command)) job->displace(*earlier);
    submit(std::move(job));
}

void Poller::submit_broadcast(const Command& command) {
    const auto commands = broadcast_commands(command, bus_);
    if (!commands) return on_event_(CommandResult{command.id, commands.error()});
    submit(std::make_shared<BroadcastJob>(command.id, *commands, meters_, clock_, on_event_,
                                          [this] { forget_all_replies(); }));
}

void Poller::forget_all_replies() {
    if (clients_) clients_->shared().forget_all();
}

void Poller::submit(std::shared_ptr<BusJob> job) {
    if (job->priority() == JobPriority::background) return background_.add(std::move(job));
    auto& queue = jobs(job->priority());
    queue.push_back(std::move(job));
}

void Poller::request_poll(const std::string& device, size_t group) {
    auto* meter = find_meter(meters_, device);
    if (!meter) return;
    if (group < meter->groups().size()) return meter->request_poll(group);
    for (const auto source : meter->device()->register_map->totals.source_groups) meter->request_poll(source);
}

void Poller::share(std::shared_ptr<SharedBus> shared) {
    ClientLane::Hooks hooks{.probe = [this](PolledDevice& meter) { probe(meter); },
                            .on_unanswered = [this] { background_.forget_askers(); }};
    clients_ = std::make_unique<ClientLane>(std::move(shared), bus_, master_, line_, clock_, meters_, taken_over_at_,
                                            std::move(hooks));
}

void Poller::report(BusEvent event) {
    // On a wire, a second master gives itself away by its requests. A transparent gateway may show only its replies.
    const bool hold =
        bus_.settings.port_settings.port.protocol == modbus::Protocol::rtu_over_tcp || master_.has_second_master();
    held_readings_.add(std::move(event), hold ? std::optional(clock_.now() + hold_time_) : std::nullopt);
}

void Poller::void_contested_readings() {
    for (const auto unit : master_.take_newly_contested_units()) {
        held_readings_.void_unit(unit);
        if (clients_) clients_->shared().forget(unit);
        for (auto& meter : meters_) {
            if (meter.device()->settings.address == unit) meter.restart_polls();
        }
    }
}

Instant Poller::step() {
    master_.listen();
    void_contested_readings();
    held_readings_.release(clock_.now());
    const auto update_clients = [this] {
        return clients_ ? clients_->update(!is_paused_ && master_.port().problem().empty()) : Instant::max();
    };
    update_clients();
    auto wake = serve_or_wait();
    // The exchange may have shown that a meter is offline, or brought the registers that clients are waiting for.
    wake = std::min(wake, update_clients());
    return std::min(wake, held_readings_.release(Instant::min()));
}

void Poller::pause(std::function<void()> on_port_closed) {
    is_paused_ = true;
    on_port_closed_ = std::move(on_port_closed);
}

void Poller::resume() {
    is_paused_ = false;
    on_port_closed_ = {};
    assume_replies_pending();
}

Instant Poller::stay_paused() {
    line_.close();
    background_.cancel_all("another scan or read has taken it, to use it at other settings");
    mark_all_offline("is lent to a scan or read at other settings; polling resumes when that has ended");
    if (port_was_open_ || clock_.now() >= master_.next_health_at()) report_health();
    if (on_port_closed_) std::exchange(on_port_closed_, {})();
    return master_.next_health_at();
}

Instant Poller::serve_or_wait() {
    if (is_paused_ && jobs(JobPriority::command).empty()) return stay_paused();
    auto& port = master_.port();
    const bool open = port.ensure_open(clock_.now());
    if (!open && !port.problem().empty()) {
        mark_all_offline("is not open");
        background_.cancel_all(port.problem());
    }
    mark_dead_units_offline();
    if (open != port_was_open_ || master_.has_second_master() != had_second_master_ ||
        clock_.now() >= master_.next_health_at())
        report_health();
    drop_finished_jobs();
    if (is_paused_ && jobs(JobPriority::command).empty()) return clock_.now();
    if (!open) {
        const bool commands_wait = !jobs(JobPriority::command).empty();
        return commands_wait ? std::min(port.retry_at(), clock_.now() + expiry_check_interval) : port.retry_at();
    }
    auto wake = master_.next_health_at();
    if (!serve_any(wake)) return wake;
    drop_finished_jobs();
    return clock_.now();
}

bool Poller::serve_any(Instant& wake) {
    if (clock_.now() < polls_first_until_ && (serve_background(false, wake) || serve(JobPriority::poll, wake)))
        return true;
    if (serve_command(wake)) return true;
    command_time_ = 0s;
    // A background request can take seconds, which a command that waits for its read-back does not have.
    const bool serves_background = !background_.empty() && jobs(JobPriority::command).empty();
    if (serves_background && serve_background(false, wake)) return true;
    if (serve_clients(wake)) return true;
    // Probes take turns with polls, so that many dead meters cannot hold up the others.
    if (std::exchange(probed_last_, false) && serve(JobPriority::poll, wake)) return true;
    return (may_need_probes_ && serve(JobPriority::probe, wake)) || serve(JobPriority::poll, wake) ||
           (serves_background && serve_background(true, wake));
}

bool Poller::serve_background(bool line_is_free, Instant& wake) {
    if (background_.empty() || !background_.serve(line_is_free, wake)) return false;
    void_contested_readings();
    return true;
}

bool Poller::serve_clients(Instant& wake) {
    if (!clients_ || !clients_->serve(own_reads_due(), wake)) return false;
    void_contested_readings();
    return true;
}

Instant Poller::own_reads_due() {
    auto due = background_.empty() ? Instant::max() : clock_.now();
    for (const auto priority : {JobPriority::probe, JobPriority::poll}) {
        for (const auto& job : jobs(priority)) due = std::min(due, job->ready_at());
    }
    return due;
}

bool Poller::serve_command(Instant& wake) {
    const auto start = clock_.now();
    if (!serve(JobPriority::command, wake)) return false;
    command_time_ += clock_.now() - start;
    if (command_time_ > command_slice && jobs(JobPriority::command).size() > 1) {
        command_time_ = 0s;
        polls_first_until_ = clock_.now() + polling_slice;
    }
    return true;
}

bool Poller::serve(JobPriority priority, Instant& wake) {
    auto* job = choose_job(priority, wake);
    if (!job) return false;
    // Some meters need the line to be quiet for a while, their `pause`, before they hear a request.
    const auto pause = job->meter()->device()->settings.pause;
    const auto pause_over_at = line_.quiet_since() + pause;
    if (pause == 0s || pause_over_at <= clock_.now()) {
        run_job(*job);
        return true;
    }
    if (priority == JobPriority::poll) {
        wake = std::min(wake, pause_over_at);
        return false;
    }
    // If other meters were polled meanwhile, the line would never be quiet for long enough. So keep it idle.
    line_.rest_until(pause_over_at);
    // A probe goes out even if a stray byte has broken the pause. Otherwise, on a noisy line, it would wait for ever
    // and keep every poll waiting behind it. A command checks the pause again, and its lifetime limits that wait.
    if (priority == JobPriority::probe) run_job(*job);
    return true;
}

BusJob* Poller::choose_job(JobPriority priority, Instant& wake) {
    const auto now = clock_.now();
    const auto& queue = jobs(priority);
    BusJob* chosen = nullptr;
    Instant earliest_deadline;
    for (auto place = queue.begin(); place != queue.end(); ++place) {
        auto& job = **place;
        if (const auto ready_at = job.ready_at(); ready_at > now) {
            wake = std::min(wake, ready_at);
            continue;
        }
        const auto deadline = job.deadline(now);
        if (chosen && deadline >= earliest_deadline) continue;
        const auto gateway_ready_at = master_.ready_at(job.meter()->device()->settings.address);
        if (gateway_ready_at > now) {
            wake = std::min(wake, gateway_ready_at);
            if (priority == JobPriority::command) wake = std::min(wake, now + expiry_check_interval);
            continue;
        }
        const auto holds_it_up = [&](const auto& earlier) { return job.waits_for(*earlier); };
        if (priority == JobPriority::command && std::any_of(queue.begin(), place, holds_it_up)) continue;
        chosen = &job;
        earliest_deadline = deadline;
    }
    return chosen;
}

void Poller::run_job(BusJob& job) {
    const auto next = job.next_request();
    if (!next) return;
    if (next->request.unit == 0 && next->request.is_write() && !master_.has_gateway()) {
        forget_all_replies();
        const auto outcome = master_.broadcast(next->request, next->timeouts);
        return job.accept(outcome.reply, outcome.bus_time);
    }
    if (job.priority() == JobPriority::probe) probed_last_ = true;
    auto& meter = *job.meter();
    if (!precondition_holds(*next, meter)) {
        probe(meter);
        // A late reply to a read never looks like the reply to a write, so a write need not wait for one.
        const bool may_go_now = next->request.is_write() && meter.is_online();
        return job.postpone(may_go_now ? Instant() : meter.availability().suspended_until());
    }
    const auto start = clock_.now();
    auto outcome = exchange(*next, meter);
    if (clients_ && job.is_for_client()) clients_->charge_write(start, own_reads_due());
    // A late acknowledgement of an identical write is as good as this write's own, because the read-back decides.
    const bool acknowledged = next->request.is_write() && outcome.reply.status == modbus::ReplyStatus::ok;
    if (!outcome.trusted && !acknowledged) outcome.reply = {modbus::ReplyStatus::timeout};
    if (outcome.contested) outcome.reply = {.status = modbus::ReplyStatus::timeout, .contested = true};
    // To the job, a read that the gateway has not passed on was never sent.
    if (outcome.gateway_failed && !next->request.is_write()) outcome.reply = {modbus::ReplyStatus::not_sent};
    job.accept(outcome.reply, outcome.bus_time);
}

bool Poller::precondition_holds(const JobRequest& next, const PolledDevice& meter) {
    const auto& request = next.request;
    if (request.is_write() && !master_.may_write()) return false;
    // After a command has changed the meter's address, probing the configured address would prove nothing.
    if (next.precondition == Precondition::none || request.unit != meter.device()->settings.address) return true;
    if (next.precondition == Precondition::online && !meter.is_online()) return false;
    return request.is_write() || !master_.late_replies(request.unit).is_ambiguous(request, clock_.now());
}

bool Poller::probe(PolledDevice& meter) {
    return modbus::is_reply(exchange(ProbeJob::probe_request(meter, meters_, master_), meter).reply.status);
}

Exchange Poller::exchange(const JobRequest& next, PolledDevice& meter) {
    const UnitTiming timing{meter.device()->settings.timeout, meter.device()->settings.pause};
    // A write can change any register: a new ratio changes all powers, and a relay's state has an address of its own.
    if (clients_ && next.request.is_write()) clients_->shared().forget(next.request.unit);
    const auto start = clock_.now();
    const auto noise_before = line_.noise_bytes();
    auto outcome = master_.exchange(next.request, next.timeouts, timing);
    const auto status = outcome.reply.status;
    if (status == modbus::ReplyStatus::timeout && line_.noise_bytes() > noise_before) {
        for (auto& other : meters_) {
            if (&other != &meter) other.availability().suspect_collision(start, clock_.now());
        }
    }
    // A probe has no precondition, so its reply may be one that the previous master has asked for.
    const bool is_own_reply = outcome.trusted && !outcome.contested && next.precondition != Precondition::none;
    if (clients_ && is_own_reply && status == modbus::ReplyStatus::ok && !next.request.is_write())
        clients_->shared().remember(next.request, {outcome.reply.words, clock_.now()});
    void_contested_readings();
    const auto reply_bytes = static_cast<int>(modbus::reply_body_size(next.request));
    hold_time_ = reading_hold_time + reply_bytes * bus_.settings.port_settings.byte_time() +
                 std::min(timing.timeout, meter.availability().reply_time().value_or(0s));
    if (outcome.gateway_failed) {
        meter.availability().suspend(clock_.now() + gateway_failure_pause);
        meter.availability().excused(outcome.reply.is_silence());
    } else if (status != modbus::ReplyStatus::not_sent) {
        update_availability(meter, next, outcome);
    }
    // After a long silence the port is closed and reopened. In case that helps, probe the offline meters at once.
    // A gateway through which some meter is online had no such problem, and more probes would only keep it busy.
    if (status == modbus::ReplyStatus::timeout && !line_.is_open() &&
        !(master_.has_gateway() && std::ranges::any_of(meters_, &PolledDevice::is_online))) {
        for (auto& other : meters_) {
            if (other.availability().state() == State::offline) other.availability().mark_offline();
        }
    }
    return outcome;
}

void Poller::update_availability(PolledDevice& meter, const JobRequest& sent, const Exchange& outcome) {
    const auto& request = sent.request;
    const auto& settings = meter.device()->settings;
    const auto& reply = outcome.reply;
    const auto before = meter.availability().state();
    const bool was_excused = meter.availability().is_excused();
    if (!modbus::is_reply(reply.status)) {
        const auto timeout = sent.timeouts.timeout;
        const bool was_long_probe = meter.availability().failed(clock_.now(), timeout, reply.is_silence());
        if (was_long_probe) long_probes_.record_failure(clock_.now(), timeout);
    } else {
        if (was_excused) long_probes_.record_request_lost_in_gateway();
        meter.availability().answered(request, reply.delay);
    }
    if (before != State::online || was_excused || !modbus::is_reply(reply.status)) plan_probing();
    if (reply.status == modbus::ReplyStatus::ok && !request.is_write()) meter.note_served_read();
    near_misses_.record(settings, reply, meter.is_online());
    if (!outcome.trusted && !request.is_write()) {
        // Each further request would leave another reply in doubt. So all devices that share this address wait
        // until the outstanding reply can no longer come.
        const auto until = master_.late_replies(request.unit).lost_at(request);
        for (auto& other : meters_) {
            if (other.device()->settings.address == settings.address) other.availability().suspend(until);
        }
    }
    meter.report_availability(before, [&] { return offline_reason(settings, reply); });
}

std::string Poller::offline_reason(const config::DeviceSettings& device, const modbus::Reply& last_reply) {
    auto cause = fmt::format("no reply from address {} within {}", device.address, format_duration(device.timeout));
    if (last_reply.exception != 0) cause = modbus::describe_exception(last_reply.exception);
    if (last_reply.status == modbus::ReplyStatus::port_error) cause = "the port failed: " + line_.failure();
    if (master_.has_second_master()) return fmt::format("{}; {}", cause, second_master_advice);
    if (const auto fault = near_misses_.last_fault(device.address))
        return fmt::format("no valid reply from address {}: {}", device.address, *fault);
    return fmt::format("{}; {}", cause, master_.port().advice());
}

void Poller::mark_dead_units_offline() {
    for (const auto unit : master_.dead_units()) {
        for (auto& meter : meters_) {
            if (meter.device()->settings.address != unit) continue;
            const auto before = meter.availability().state();
            meter.availability().give_up(clock_.now());
            if (before != State::offline) plan_probing();
            meter.report_availability(before, [&] { return offline_reason(meter.device()->settings, {}); });
        }
    }
}

void Poller::drop_finished_jobs() {
    // Polls and probes never finish.
    std::erase_if(jobs(JobPriority::command), [](const auto& job) { return job->finish_if_over(); });
    background_.drop_finished();
}

void Poller::mark_all_offline(std::string_view why_port_is_closed) {
    for (auto& meter : meters_) {
        const auto before = meter.availability().state();
        meter.availability().mark_offline();
        meter.report_availability(
            before, [&] { return fmt::format("the port of {} {}", bus_.settings.name, why_port_is_closed); });
    }
    plan_probing();
}

void Poller::report_health() {
    BusLoadEstimate estimate;
    for (const auto& meter : meters_) {
        for (size_t group = 0; group < meter.groups().size(); ++group)
            estimate.add(*meter.device(), group, meter.groups()[group].last_bus_time);
    }
    if (estimate.total() > 1.02 && !std::exchange(overload_logged_, true))
        log_warning("{}: {}", bus_.settings.name, estimate.advice());
    auto health = master_.take_health();
    health.demand = estimate.total();
    port_was_open_ = health.port_open;
    had_second_master_ = master_.has_second_master();
    on_event_(std::move(health));
}

void Poller::shut_down(const std::string& reason) {
    for (const auto& queue : jobs_) {
        for (const auto& job : queue) job->cancel(reason);
    }
    background_.cancel_all(reason);
    clients_.reset();
    drop_finished_jobs();
    held_readings_.release(Instant::max());
}

}  // namespace meterbridge::poll
