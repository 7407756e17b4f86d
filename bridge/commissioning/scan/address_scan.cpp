#include "bridge/commissioning/scan/address_scan.h"

#include <fmt/core.h>

#include <algorithm>

namespace meterbridge::commissioning {
namespace {

/// Most meters reply within this, and 247 such waits at 9600 baud leave time to recognise what was found.
constexpr Duration brief_wait = 60ms;
/// Longer than a gateway's own timeout usually is. Asking faster than it gives up would pile requests up in it.
constexpr Duration gateway_wait = 2500ms;
/// The longest silence that any line is likely to need, as its meters are not known yet.
constexpr double safe_silence = 5;
/// On a line that is garbled throughout, asking every address again would take minutes and tell nothing.
constexpr size_t max_garbled_units = 40;

}  // namespace

AddressScan::AddressScan(const modbus::PortSettings& port_settings, const ScanRequest& request,
                         std::vector<modbus::RegisterRange> pings, const Flag& stop, modbus::Trace trace)
    : port_settings_(port_settings),
      timeout_(request.timeout > 0s ? request.timeout : brief_wait),
      awaits_gateway_(port_settings.port.protocol == modbus::Protocol::modbus_tcp && request.timeout == 0s),
      pings_(std::move(pings)),
      stop_(stop),
      sniffer_(port_settings.port.protocol == modbus::Protocol::modbus_tcp),
      line_(modbus::make_client(port_settings, port_settings.silence(safe_silence), &stop, std::move(trace),
                                [this](std::span<const uint8_t> bytes) { sniffer_.hear(bytes); })) {}

Duration AddressScan::time_an_address(const modbus::PortSettings& port_settings, const ScanRequest& request,
                                      size_t pings) {
    const auto wait = request.timeout > 0s ? request.timeout : brief_wait;
    return static_cast<int>(pings) *
           (wait + 10 * port_settings.character_time() + port_settings.silence(safe_silence) + 10ms);
}

Expected<modbus::Reply> AddressScan::ping(uint8_t unit, Duration timeout) {
    modbus::Reply reply;
    for (const auto& ping_range : pings_) {
        const auto request = modbus::read_request(unit, ping_range);
        sniffer_.note_request(request);
        // Twice, as some gateways hang up after every exchange.
        for (int attempt = 0; attempt == 0 || reply.status == modbus::ReplyStatus::port_error; ++attempt) {
            if (attempt == 2)
                return tl::unexpected(Error{fmt::format("{} failed: {}", port_settings_.port.text, line_->failure())});
            if (const auto error = line_->is_open() ? std::nullopt : line_->open()) return tl::unexpected(*error);
            reply = line_->transact(request, {timeout});
        }
        if (reply.status != modbus::ReplyStatus::timeout) break;
    }
    if (modbus::is_reply(reply.status)) found_[unit] = reply.delay;
    return reply;
}

void AddressScan::process_sniffed() {
    const auto now = steady_now();
    for (const auto unit : sniffer_.take_units()) {
        if (const auto asked = unanswered_.find(unit); asked != unanswered_.end())
            late_.emplace(unit, now - asked->second);
    }
    // One stray byte is what an unbiased line gives as a driver lets go of it.
    if (sniffer_.take_garbled(now - line_->quiet_since() > brief_wait / 2) < 2) return;
    heard_garble_ = true;
    for (const auto& [unit, asked] : unanswered_) {
        if (now - asked < late_reply_window + 2 * timeout_ && garbled_.size() < max_garbled_units)
            garbled_.insert(unit);
    }
}

std::optional<Error> AddressScan::ask(uint8_t unit) {
    const auto start = steady_now();
    const auto reply = ping(unit, awaits_gateway_ ? gateway_wait : timeout_);
    if (!reply) return reply.error();
    if (reply->status == modbus::ReplyStatus::timeout) {
        unanswered_[unit] = start;
        awaits_gateway_ &= reply->exception != 0;
    }
    // Tried again at the eighth find, as one slow reply would otherwise have a single meter listed 247 times.
    if (modbus::is_reply(reply->status) && (found_.size() == 1 || found_.size() == 8) &&
        port_settings_.port.protocol == modbus::Protocol::modbus_tcp) {
        const auto answers = [&](uint8_t reserved) {
            const auto other = ping(reserved, timeout_ + 2 * reply->delay);
            found_.erase(reserved);
            return other && modbus::is_reply(other->status);
        };
        answers_any_address_ = unit < 248 && answers(251) && answers(253);
        if (answers_any_address_) found_.erase(std::next(found_.begin()), found_.end());
    }
    process_sniffed();
    return std::nullopt;
}

std::optional<Error> AddressScan::ask_late_units() {
    if (answers_any_address_) return std::nullopt;
    Instant last_asked;
    for (const auto& [unit, asked] : unanswered_) last_asked = std::max(last_asked, asked);
    while (steady_now() < last_asked + late_reply_window && !stop_.raised() && line_->is_open()) {
        line_->rest_until(steady_now() + brief_wait);
        process_sniffed();
    }
    auto suspects = std::exchange(late_, {});
    for (const auto unit : std::exchange(garbled_, {})) suspects.emplace(unit, 0s);
    for (const auto& [unit, lateness] : suspects) {
        for (int tries = lateness > 0s ? 2 : 1; tries > 0 && !found_.contains(unit) && !stop_.raised(); --tries) {
            const auto reply = ping(unit, std::max(timeout_, late_reply_window + lateness));
            if (!reply) return reply.error();
        }
        if (lateness > 0s && !found_.contains(unit)) unsteady_.insert(unit);
    }
    unanswered_.clear();
    return std::nullopt;
}

}  // namespace meterbridge::commissioning
