#include "bridge/sim/bus.h"

#include <algorithm>

#include "bridge/modbus/server_frames.h"

namespace meterbridge::sim {
namespace {

/// A sound reply with other numbers in it, so that a master which takes it is found out.
modbus::Bytes decoy_body(const modbus::Request& request, modbus::Reply reply) {
    const uint16_t flipped = modbus::holds_bits(request.range().table) ? 1 : 0x0155;
    for (auto& word : reply.words) word ^= flipped;
    return modbus::reply_body(request, reply);
}

}  // namespace

SimBus::SimBus(std::vector<SimMeter> meters, modbus::PortSettings port_settings, Duration reply_time, uint64_t seed)
    : meters_(std::move(meters)), port_settings_(std::move(port_settings)), reply_time_(reply_time), faults_(seed) {}

Duration SimBus::wire_time(size_t bytes) const {
    // On a gateway's serial side, a CRC takes the place of the TCP header.
    if (port_settings_.port.protocol == modbus::Protocol::modbus_tcp && bytes > modbus::tcp_header_size)
        bytes -= modbus::tcp_header_size - 2;
    return port_settings_.baud == 0 ? Duration() : port_settings_.character_time() * static_cast<int64_t>(bytes);
}

std::optional<Fault> SimBus::strike(FaultKind kind, SimExchange& exchange) {
    auto fault = exchange.request ? faults_.strike(kind, *exchange.request, exchange.silence) : std::nullopt;
    if (fault) exchange.faults.push_back(kind);
    return fault;
}

SimExchange SimBus::exchange(modbus::Bytes frame, Instant now) {
    const auto protocol = port_settings_.port.protocol;
    // A Modbus TCP gateway keeps the silence itself, and queues what comes too early.
    if (protocol == modbus::Protocol::modbus_tcp) {
        now = std::max(now, quiet_since_ + (port_settings_.baud == 0 ? Duration() : port_settings_.silence()));
    }
    SimExchange exchange{now, now + wire_time(frame.size()), now - quiet_since_, std::move(frame)};
    quiet_since_ = std::max(quiet_since_, exchange.end);
    const auto body = modbus::frame_body(protocol, exchange.frame);
    if (body.empty()) return exchange;
    const auto parsed = modbus::parse_request(body);
    const auto request = parsed ? *parsed : modbus::Request{body[0], body[1]};
    exchange.request = request;
    if (strike(FaultKind::echo, exchange)) exchange.bursts.push_back({exchange.end, exchange.frame});
    exchange.reply = answer(exchange, request, parsed ? 0 : parsed.error());
    if (exchange.reply.status == modbus::ReplyStatus::timeout) return exchange;
    if (strike(FaultKind::lose_ack, exchange) || strike(FaultKind::drop, exchange)) return exchange;
    send(exchange, outgoing_frames(exchange, request));
    return exchange;
}

/// Of boards that share an address, the one that has these registers.
SimMeter* SimBus::addressee(const modbus::Request& request) {
    SimMeter* found = nullptr;
    for (auto& meter : meters_) {
        if (meter.address() == request.unit && (found == nullptr || meter.declares(request))) found = &meter;
    }
    return found;
}

modbus::Reply SimBus::answer(SimExchange& exchange, const modbus::Request& request, uint8_t malformed) {
    for (auto& meter : meters_) {
        const bool broadcast = request.unit == 0 && request.is_write() && malformed == 0;
        if (broadcast || meter.address() == request.unit) meter.advance(exchange.end);
        if (broadcast) meter.serve(request);
    }
    if (const auto fault = strike(FaultKind::refuse, exchange))
        return {modbus::ReplyStatus::exception, fault->exception};
    auto* meter = addressee(request);
    if (meter == nullptr || strike(FaultKind::dead, exchange) || strike(FaultKind::rest, exchange)) return {};
    if (malformed != 0) return {modbus::ReplyStatus::exception, malformed};
    if (strike(FaultKind::max_read, exchange)) return {modbus::ReplyStatus::exception, modbus::illegal_value};
    if (strike(FaultKind::hole, exchange)) return {modbus::ReplyStatus::exception, modbus::illegal_address};
    if (strike(FaultKind::ignore_write, exchange)) return meter->serve(request, std::nullopt);
    const auto delayed = strike(FaultKind::delay_write, exchange);
    return meter->serve(request, delayed ? delayed->delay : Duration());
}

std::vector<modbus::Bytes> SimBus::outgoing_frames(SimExchange& exchange, const modbus::Request& request) {
    const auto protocol = port_settings_.port.protocol;
    const auto transaction = static_cast<uint16_t>(exchange.frame[0] << 8 | exchange.frame[1]);
    std::vector<modbus::Bytes> frames;
    if (strike(FaultKind::foreign, exchange)) {
        auto body = decoy_body(request, exchange.reply);
        body[0] = static_cast<uint8_t>(request.unit % 247 + 1);
        frames.push_back(modbus::framed(protocol, body, transaction));
    }
    if (protocol == modbus::Protocol::modbus_tcp && strike(FaultKind::stale_id, exchange)) {
        frames.push_back(
            modbus::framed(protocol, decoy_body(request, exchange.reply), static_cast<uint16_t>(transaction - 1)));
    }
    auto own = modbus::framed(protocol, modbus::reply_body(request, exchange.reply), transaction);
    if (strike(FaultKind::corrupt, exchange)) {
        // TCP guards its data, and has no CRC: there, only the header's end and the function are damaged.
        const size_t at =
            protocol == modbus::Protocol::modbus_tcp ? 5 + faults_.random_below(3) : faults_.random_below(own.size());
        own[at] ^= static_cast<uint8_t>(1U << faults_.random_below(8));
    }
    if (const auto fault = strike(FaultKind::truncate, exchange)) {
        own.resize(std::min(own.size() - 1, static_cast<size_t>(fault->size)));
    }
    if (const auto noise = strike(FaultKind::noise_before, exchange)) {
        own.insert(own.begin(), noise->bytes.begin(), noise->bytes.end());
    }
    if (const auto noise = strike(FaultKind::noise_after, exchange)) {
        own.insert(own.end(), noise->bytes.begin(), noise->bytes.end());
    }
    frames.push_back(std::move(own));
    return frames;
}

/// Two replies may collide on a wire, where the CRC shows it. A Modbus TCP gateway sends one after the other.
void SimBus::keep_apart(SimExchange& exchange) {
    std::erase_if(sending_, [&](const auto& span) { return span.second < exchange.start; });
    auto& bursts = exchange.bursts;
    for (const auto& [first, last] : sending_) {
        if (bursts.front().due > last || bursts.back().due < first) continue;
        const auto delay = last - bursts.front().due + 1ns;
        for (auto& burst : bursts) burst.due += delay;
    }
    exchange.end = bursts.back().due;
    sending_.emplace(bursts.front().due, exchange.end);
}

void SimBus::send(SimExchange& exchange, const std::vector<modbus::Bytes>& frames) {
    const auto late = strike(FaultKind::late, exchange);
    const auto pieces = strike(FaultKind::pieces, exchange);
    // A meter does one thing at a time, so its later replies wait behind a late one.
    auto& busy_until = busy_until_[exchange.request ? exchange.request->unit : 0];
    const bool held_up = busy_until > exchange.end;
    exchange.end = std::max(exchange.end, busy_until) + (late ? late->delay : reply_time_);
    for (const auto& frame : frames) {
        const size_t step = pieces ? static_cast<size_t>(pieces->size) : frame.size();
        for (size_t at = 0; at < frame.size(); at += step) {
            const auto piece = std::span(frame).subspan(at, std::min(step, frame.size() - at));
            exchange.end += wire_time(piece.size()) + (pieces && at > 0 ? pieces->delay : Duration());
            exchange.bursts.push_back({exchange.end, {piece.begin(), piece.end()}});
        }
    }
    if (port_settings_.port.protocol == modbus::Protocol::modbus_tcp) keep_apart(exchange);
    // While a meter dawdles, the wire is free for others.
    (late || held_up ? busy_until : quiet_since_) = std::max(quiet_since_, exchange.end);
}

}  // namespace meterbridge::sim
