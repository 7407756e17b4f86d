#include "tests/simulation/world/line.h"

#include <algorithm>

#include "bridge/modbus/server_frames.h"

namespace meterbridge::seeded {

Line::Line(Random& random) : wire(sim::SimBus({}, {})), random_(random) {
    wire.responder = [this](const modbus::Request& request, Instant start) { return carry(request, start); };
}

Instant Line::carry_foreign_read(const modbus::Request& request, Instant start) {
    // No meter has these values, so the subscriber notices if they are published.
    const modbus::Reply reply{modbus::ReplyStatus::ok, 0, modbus::Words(static_cast<size_t>(request.count), 0x7EEE)};
    auto end = start;
    for (const auto& body : {modbus::request_body(request), modbus::reply_body(request, reply)}) {
        end += 2ms + wire.bus.port_settings().character_time() * std::ssize(body);
        wire.on_their_way.emplace(end, modbus::with_crc(body));
    }
    return end;
}

std::vector<sim::Burst> Line::carry(const modbus::Request& request, Instant start) {
    auto* meter = *std::ranges::find(meters, request.unit, [](Meter* other) { return other->record().plan.unit; });
    const auto sent_at = start;
    start = std::max(start, gateway_free_at_);
    if (meter->record().dead.is_open() && gateway_busy_time > 0s) gateway_free_at_ = start + gateway_busy_time;
    // The bridge expects a jump after a reset or a new ratio even if the request is lost.
    if (request.is_write() && request.function != modbus::function_code::write_single_coil)
        meter->record().excuses.mark(start);
    if (random_.chance(faults.lost_request)) return {};
    const bool is_lost = random_.chance(faults.lost_reply);
    const bool is_late = random_.chance(faults.late_reply);
    const bool is_corrupt = random_.chance(faults.corrupt_reply);
    const bool has_noise = random_.chance(faults.noise);
    auto& replying_until = replying_until_[request.unit];
    // A meter answers in order, so its next reply waits behind a late one.
    const bool is_held_up = replying_until > sent_at || start > sent_at;

    // A read is answered with the present values, because the meter cannot look ahead.
    const auto reply = meter->answer(request, request.is_write() ? start : sent_at,
                                     !(is_lost || is_late || is_corrupt || has_noise || is_held_up));
    if (!reply || is_lost) return {};

    auto frame = modbus::with_crc(modbus::reply_body(request, *reply));
    if (is_corrupt) {
        // One bit only, which the CRC always detects.
        const auto bit = random_.below(8 * frame.size());
        frame[bit / 8] ^= static_cast<uint8_t>(1U << (bit % 8));
    }
    if (has_noise) frame.insert(random_.chance(0.5) ? frame.begin() : frame.end(), {0x00, 0xFF});
    // The bridge cannot recognise a reply that is more than 2 s late, so this stays well below that.
    const auto delay = is_late && !is_held_up ? random_.any_duration(400ms, 1500ms) : Duration(5ms);
    const auto character_time = wire.bus.port_settings().character_time();
    auto request_end = start + character_time * 8;
    if (!request.is_write() && !is_held_up && random_.chance(faults.second_master))
        request_end = carry_foreign_read({request.unit, request.function, 0x4000, request.count}, request_end);
    replying_until = std::max(replying_until, request_end) + delay + character_time * std::ssize(frame);
    return {{replying_until, std::move(frame)}};
}

}  // namespace meterbridge::seeded
