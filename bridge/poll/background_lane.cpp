#include "bridge/poll/background_lane.h"

#include <algorithm>
#include <utility>

#include "bridge/poll/device_jobs.h"

namespace meterbridge::poll {

namespace {

constexpr int rest_per_delay = 5;
constexpr Duration max_wait_for_gap = 1s;

}  // namespace

BackgroundLane::BackgroundLane(BusMaster& master, modbus::ModbusClient& line, const Clock& clock, PolledDevices& meters,
                               std::function<bool(PolledDevice&)> probe)
    : master_(master), line_(line), clock_(clock), meters_(meters), probe_(std::move(probe)) {
    master_.on_foreign_frame([this](const modbus::ReplyShape& shape) {
        for (const auto& job : jobs_) job->hear_foreign(shape);
    });
}

BackgroundLane::~BackgroundLane() {
    if (!empty()) line_.tap_strays({});
}

void BackgroundLane::add(std::shared_ptr<BusJob> job) {
    if (empty()) {
        line_.tap_strays([this](std::span<const uint8_t> bytes) {
            for (const auto& listener : jobs_) listener->hear_strays(bytes);
        });
    }
    jobs_.push_back(std::move(job));
}

void BackgroundLane::cancel_all(const std::string& reason) {
    for (const auto& job : jobs_) job->cancel(reason);
    drop_finished();
}

void BackgroundLane::drop_finished() {
    if (empty()) return;
    std::erase_if(jobs_, [&](const auto& job) {
        if (!job->finish_if_over()) return false;
        if (attempts_.job == job.get()) attempts_ = {};
        return true;
    });
    if (!empty()) return;
    line_.tap_strays({});
    askers_.clear();
    waiting_since_.reset();
}

BusJob* BackgroundLane::choose_job(Instant& wake) const {
    const auto now = clock_.now();
    BusJob* chosen = nullptr;
    for (const auto& job : jobs_) {
        if (const auto ready_at = job->ready_at(); ready_at > now) {
            wake = std::min(wake, ready_at);
        } else if (!chosen || job->deadline(now) < chosen->deadline(now)) {
            chosen = job.get();
        }
    }
    return chosen;
}

Instant BackgroundLane::next_poll_due() const {
    auto due = Instant::max();
    for (const auto& meter : meters_) due = std::min(due, meter.next_due());
    return due;
}

bool BackgroundLane::serve(bool line_is_free, Instant& wake) {
    const auto start = clock_.now();
    const auto wait_until = [&](Instant time) {
        wake = std::min(wake, time);
        return false;
    };
    const auto poll_due = next_poll_due();
    const bool in_gap = line_is_free && poll_due > start;
    auto* job = choose_job(wake);
    if (!job) {
        if (in_gap) waiting_since_.reset();
        return false;
    }
    if (start < rest_until_) return wait_until(rest_until_);
    if (!waiting_since_) waiting_since_ = start;
    const auto overdue_at = *waiting_since_ + max_wait_for_gap;
    if (start < overdue_at && !in_gap) return wait_until(overdue_at);

    const auto next = job->next_request();
    if (!next) return false;
    const auto unit = next->request.unit;
    if (const auto ready_at = master_.background_ready_at(unit); ready_at > start) return wait_until(ready_at);
    // With a shorter timeout than its own, a slow meter would be missed, and its reply would run into the next poll.
    auto timing = longest_timing(meters_, unit);
    timing.timeout = std::max(timing.timeout, std::min(next->timeouts.timeout, max_background_timeout));
    timing.pause = std::max(timing.pause, next->pause);
    if (const auto pause_over_at = line_.quiet_since() + timing.pause; pause_over_at > start) {
        if (start < overdue_at) return wait_until(std::min(pause_over_at, overdue_at));
        line_.rest_until(pause_over_at);
    }

    if (attempts_.job != job) attempts_ = {job};
    if (auto* meter = meter_to_probe(next->request)) {
        attempts_.probes_left = probe_(*meter) ? attempts_.probes_left - 1 : 0;
    } else {
        send(*job, *next, timing);
    }
    // A meter's pause starts again after this exchange.
    const auto end = clock_.now();
    const auto polls_free_at = end + longest_timing(meters_, std::nullopt).pause;
    if (polls_free_at > poll_due) rest_until_ = end + rest_per_delay * (polls_free_at - std::max(start, poll_due));
    if (poll_due > start) waiting_since_.reset();
    return true;
}

PolledDevice* BackgroundLane::meter_to_probe(const modbus::Request& request) {
    auto* meter = find_meter(meters_, request.unit);
    if (!meter || attempts_.probes_left == 0 || master_.has_transaction_ids()) return nullptr;
    const auto now = clock_.now();
    const auto& late_replies = master_.late_replies(request.unit);
    const auto& availability = meter->availability();
    const bool would_help = late_replies.is_ambiguous(request, now) &&
                            availability.state() != DeviceAvailability::State::offline &&
                            availability.safe_probe_at(late_replies) <= now;
    return would_help ? meter : nullptr;
}

bool BackgroundLane::owes_only_this_client(const JobRequest& next) {
    const auto unit = next.request.unit;
    if (find_meter(meters_, unit)) return false;
    auto& asker = askers_[unit];
    if (asker.client != next.client) asker = {next.client, master_.late_replies(unit).all_lost_at()};
    return next.client != 0 && asker.earlier_replies_lost_at <= clock_.now();
}

void BackgroundLane::send(BusJob& job, const JobRequest& next, const UnitTiming& timing) {
    const auto& request = next.request;
    const auto& late_replies = master_.late_replies(request.unit);
    const bool needs_no_check = owes_only_this_client(next) || master_.has_transaction_ids();
    const bool is_taking_over = late_replies.may_have_unknown_pending(clock_.now());

    line_.trace_also(next.trace);
    auto outcome = master_.exchange(request, {timing.timeout}, timing, JobPriority::background);
    line_.trace_also({});

    const bool in_doubt =
        modbus::is_reply(outcome.reply.status) && !needs_no_check && (is_taking_over || !outcome.trusted);
    if ((in_doubt || outcome.gateway_failed) && --attempts_.sends_left > 0) {
        const bool must_wait = in_doubt && !meter_to_probe(request);
        return job.postpone(must_wait ? late_replies.all_lost_at() : Instant());
    }
    if (in_doubt) outcome.reply = {modbus::ReplyStatus::timeout};
    if (outcome.contested) outcome.reply = {.status = modbus::ReplyStatus::timeout, .contested = true};
    attempts_ = {};
    job.accept(outcome.reply, outcome.bus_time);
}

}  // namespace meterbridge::poll
