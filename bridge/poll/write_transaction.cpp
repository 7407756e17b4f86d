#include "bridge/poll/write_transaction.h"

#include <fmt/core.h>

#include <cmath>

#include "bridge/poll/write_requests.h"

namespace meterbridge::poll {
namespace {

/// Between read-backs, and before a write is repeated.
constexpr Duration retry_delay = 100ms;
constexpr uint8_t device_busy = 6;

}  // namespace

WriteTransaction::WriteTransaction(Command command, const WireCost& cost)
    : command_(std::move(command)), unit_(command_.device->settings.address) {
    const auto& register_map = *command_.device->register_map;
    prerequisites_ = plan_reads(write_prerequisites(command_), register_map.readable, register_map.model.limits, cost);
    std::vector<size_t> shown;
    for (const auto* input : command_.write().inputs()) {
        if (input->read_back) shown.push_back(*input->read_back);
    }
    read_backs_ = plan_points(register_map, shown, cost);
}

void WriteTransaction::restart() {
    phase_ = Phase::prepare;
    at_ = 0;
    registers_.clear();
}

void WriteTransaction::check_time(Instant now) {
    if (result_ || now < give_up_at()) return;
    const auto& name = command_.device->name();
    if (acknowledged_ && !command_.write().changes.empty()) return succeed(false);
    fail(CommandError::no_reply,
         acknowledged_
             ? fmt::format("{} acknowledged the write, but did not answer when it was read back; check its state", name)
         : sent_ ? fmt::format("{} did not acknowledge the write, which may or may not have taken effect; check its "
                               "wiring and its state{}",
                               name, follow_up().empty() ? "" : ". If it did: " + follow_up())
                 : fmt::format("{} could not be reached within {}, and nothing was written; check its power and "
                               "wiring, and the port",
                               name, format_duration(command_lifetime)));
}

void WriteTransaction::abandon(const std::string& why) {
    if (result_) return;
    fail(sent_ ? CommandError::no_reply : CommandError::busy,
         why + (sent_ ? " before the write was confirmed; check the meter's state"
                      : ", and nothing was written; send the command again"));
}

std::optional<modbus::Request> WriteTransaction::next(WallTime wall) {
    if (phase_ == Phase::confirm) return modbus::read_request(unit_, read_backs_[at_]);
    if (phase_ == Phase::write) return writes_[at_];
    if (at_ < prerequisites_.size()) return modbus::read_request(unit_, prerequisites_[at_]);
    // Encoded anew until the first write is out, so that a clock gets the time of that moment.
    auto writes = write_requests(command_, registers_, wall);
    if (!writes) {
        fail(CommandError::bad_value, writes.error().message);
        return std::nullopt;
    }
    writes_ = std::move(*writes);
    written_ = std::move(*resolve_arguments(command_, wall));
    return writes_.front();
}

void WriteTransaction::accept(const modbus::Reply& reply, Instant now) {
    if (reply.status == modbus::ReplyStatus::not_sent) return;
    if (phase_ == Phase::prepare && at_ == prerequisites_.size()) {
        phase_ = Phase::write;
        at_ = 0;
        written_at_ = now;
    }
    if (phase_ == Phase::write) return accept_write(reply, now);
    const bool confirming = phase_ == Phase::confirm;
    const auto& reads = confirming ? read_backs_ : prerequisites_;
    if (reply.status == modbus::ReplyStatus::ok) {
        registers_.put(reads[at_].table, reads[at_].address, reply.words);
        if (++at_ == reads.size() && confirming) judge(now);
    } else if (reply.status == modbus::ReplyStatus::exception && reply.exception <= 3) {
        fail(confirming ? CommandError::not_confirmed : CommandError::refused,
             fmt::format("{} answered the read of {} {} the write with {}; check its model and options",
                         command_.device->name(), modbus::format_range(reads[at_]), confirming ? "after" : "before",
                         modbus::describe_exception(reply.exception)));
    } else {
        resume_at_ = now + retry_delay;
        if (confirming) accept_silent_read_back(now);
    }
}

void WriteTransaction::accept_write(const modbus::Reply& reply, Instant now) {
    const auto& write = command_.write();
    const bool last = at_ + 1 == writes_.size();
    if (reply.status == modbus::ReplyStatus::exception) {
        resume_at_ = now + retry_delay;
        if (reply.exception == device_busy && !write.is_dangerous() && resume_at_ + retry_delay < command_.expires)
            return restart();
        return fail(CommandError::refused,
                    fmt::format("{} refused the write with {}; {}", command_.device->name(),
                                modbus::describe_exception(reply.exception),
                                write.hint.empty() ? "check the value, and that the meter is not locked" : write.hint));
    }
    sent_ = true;
    const bool answered = reply.status == modbus::ReplyStatus::ok;
    if (answered && !last) {
        ++at_;
        return;
    }
    acknowledged_ = answered;
    if (last && !read_backs_.empty()) {  // even without an acknowledgement: it may be only that which was lost
        phase_ = Phase::confirm;
        at_ = 0;
        confirm_by_ =
            now + command_.device->register_map->model.limits.read_back_timeout + command_.device->settings.timeout;
    } else if (answered) {
        succeed(false);
    } else if (write.is_dangerous()) {
        check_time(Instant::max());
    } else {
        resume_at_ = now + retry_delay;
        restart();
    }
}

void WriteTransaction::accept_silent_read_back(Instant now) {
    const auto& changes = command_.write().changes;
    if (changes.empty()) return;
    const auto address = model::number_in(written_.front());
    if (changes == "address" && address && unit_ != *address) {
        unit_ = static_cast<uint8_t>(*address);
        at_ = 0;
    } else if (acknowledged_) {
        check_time(now + 24h);  // it has moved to settings that this bus does not have
    }
}

bool WriteTransaction::matches(const model::Point& point, const model::Value& wanted, const model::Value& found,
                               Instant now) const {
    const auto& device = *command_.device;
    if (point.field.kind == model::Kind::time) {
        const auto ahead =
            model::time_between(point.field.layout, model::to_text(wanted), model::to_text(found), device.zone());
        return ahead &&
               (point.role == model::Role::clock ? *ahead >= -1s && *ahead <= now - written_at_ + 2s : *ahead == 0s);
    }
    const auto want = model::number_in(wanted);
    const auto have = model::number_in(found);
    if (!want || !have) return wanted == found;
    // A counter goes on counting after it is preset.
    const double growth = point.counter == model::Counter::no
                              ? 0
                              : device.settings.counters.max_power / 1000 * to_seconds(now - written_at_) / 3600;
    const double rounding = std::abs(*want) * (point.field.is_float ? 1e-6 : 1e-12);
    return *have >= *want - rounding - (point.counter == model::Counter::net ? growth : 0) &&
           *have <= *want + rounding + growth;
}

void WriteTransaction::judge(Instant now) {
    const auto& device = *command_.device;
    const auto& write = command_.write();
    const model::Decoder decoder(*device.register_map, registers_, device.zone());
    const auto inputs = write.inputs();
    mismatch_.clear();
    for (size_t i = 0; i < inputs.size(); ++i) {
        const auto shown = inputs[i]->read_back;
        if (!shown) continue;
        const auto& point = device.register_map->points[*shown];
        found_ = decoder.value(*shown);
        if (!matches(point, written_[i], found_, now))
            mismatch_ =
                fmt::format("{} reads {} and not {}", point.name, model::to_text(found_), model::to_text(written_[i]));
    }
    if (mismatch_.empty()) return succeed(true);
    at_ = 0;
    resume_at_ = now + retry_delay;
    if (!acknowledged_ && !write.is_dangerous() && resume_at_ < command_.expires) return restart();
    if (now < confirm_by_ - device.settings.timeout) return;
    if (!acknowledged_) return check_time(Instant::max());
    fail(CommandError::not_confirmed,
         fmt::format("{} acknowledged the write, but {}; {}", device.name(), mismatch_,
                     write.hint.empty() ? "check that the meter is not locked, and accepts this value" : write.hint));
}

std::string WriteTransaction::follow_up() const {
    const auto& changes = command_.write().changes;
    if (changes.empty() || written_.empty()) return {};
    const auto& device = *command_.device;
    return fmt::format("set \"{}: {}\" for the {} in the configuration, and reload it", changes,
                       model::to_text(written_.front()),
                       changes == "address" ? "device " + device.name() : "bus " + device.bus);
}

void WriteTransaction::succeed(bool confirmed) {
    const auto& write = command_.write();
    const auto value = write.is_action                  ? model::Value(true)
                       : confirmed                      ? found_
                       : write.inputs().front()->secret ? model::Value()
                                                        : written_.front();
    auto note = follow_up();
    if (!confirmed) note = "acknowledged, but it cannot be read back" + (note.empty() ? "" : "; " + note);
    result_ = CommandResult{command_.id, {}, value, note, confirmed, true, written_at_};
}

void WriteTransaction::fail(CommandError error, std::string message) {
    const bool has_state = error == CommandError::not_confirmed && !command_.write().is_action;
    result_ = CommandResult{
        command_.id, CommandFailure{error, std::move(message)}, has_state ? found_ : model::Value(), {}, false, sent_,
        written_at_};
}

}  // namespace meterbridge::poll
