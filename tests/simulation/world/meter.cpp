#include "tests/simulation/world/meter.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace meterbridge::seeded {

namespace {

using modbus::ReplyStatus;

/// The values that take two registers.
constexpr std::array long_values{address::live_read_number, address::power, address::counter,
                                 address::energy_read_number, address::serial_number};

double first_reading(const MeterPlan& plan, Random& random) {
    const auto end = plan.wraps_at();
    if (end && random.chance(0.6)) return *end - random.between(0.2, 4) * plan.peak_kw;
    return random.between(300, end ? 6000 : 30'000);
}

}  // namespace

Meter::Meter(MeterRecord& record, uint32_t first_read_number, Random& random, Instant now)
    : record_(record),
      first_read_number_(first_read_number),
      random_(random),
      counter_(record.plan, first_reading(record.plan, random), now) {}

Counter& Meter::counter(Instant now) {
    counter_.advance(now);
    return counter_;
}

void Meter::replace(double reading, Instant now) {
    counter(now).set_reading(reading);
    ++serial_number_;
}

void Meter::set_multiplier(int multiplier, Instant now) {
    counter(now).set_multiplier(multiplier);
    record_.excuses.mark(now);
    ++identity_;
}

std::optional<modbus::Reply> Meter::answer(const modbus::Request& request, Instant now, bool reply_arrives) {
    std::optional<modbus::Reply> reply;
    if (record_.dead.is_open()) {
        record_.requests_while_dead.push_back(now);
    } else if (request.is_write()) {
        reply = write(request, now);
    } else if (faults.busy_code != 0) {
        reply = {ReplyStatus::exception, faults.busy_code};
    } else if (random_.chance(faults.read_exception)) {
        reply = {ReplyStatus::exception, faults.read_code};
    } else {
        reply = read(request, now);
    }
    if (request.function == modbus::function_code::write_single_coil) {
        const bool ruled_out = reply && reply_arrives && rules_out_write(reply->exception);
        record_.relays.at(static_cast<size_t>(request.address))
            .writes.push_back({now, request.words[0] != 0, ruled_out});
    }
    return reply;
}

modbus::Reply Meter::read(const modbus::Request& request, Instant now) {
    modbus::Reply reply{ReplyStatus::ok};
    uint32_t value = 0;
    for (int at = request.address; at < request.address + request.count; ++at) {
        if (request.function == modbus::function_code::read_coils) {
            reply.words.push_back(record_.relays.at(static_cast<size_t>(at)).is_on_at(now));
            continue;
        }
        const bool is_high_word = std::ranges::count(long_values, at) > 0;
        const bool is_low_word = std::ranges::count(long_values, at - 1) > 0;
        if (!is_low_word || at == request.address) value = read_value(is_low_word ? at - 1 : at, now);
        reply.words.push_back(static_cast<uint16_t>(is_high_word ? value >> 16 : value));
    }
    return reply;
}

uint32_t Meter::read_value(int first_register, Instant now) {
    switch (first_register) {
        case address::live_read_number:
            record_.live_reads.push_back({now});
            return first_read_number_ + static_cast<uint32_t>(record_.live_reads.size());
        case address::power:
            if (!std::exchange(power_spikes_, false))
                return static_cast<uint32_t>(std::llround(counter_.load_kw() * 1000));
            record_.power_spikes.mark(now);
            return 2'000'000'000;
        case address::counter: {
            auto& counter_read = record_.counter_reads.emplace_back();
            counter_read.at = now;
            counter_read.identity = identity_;
            return counter(now).read(counter_read, !record_.read_trouble.is_open());
        }
        case address::energy_read_number:
            if (!record_.counter_reads.empty()) record_.counter_reads.back().is_numbered = true;
            return first_read_number_ + static_cast<uint32_t>(record_.counter_reads.size());
        case address::ratio: tell(counter_.ratio(), told_ratio_, now); return static_cast<uint32_t>(counter_.ratio());
        case address::serial_number:
            tell(serial_number_, told_serial_number_, now);
            return static_cast<uint32_t>(serial_number_);
        default: return 230;  // a voltage
    }
}

/// Notes a change of the ratio or the serial number, once the bridge is certain to have learnt of it.
void Meter::tell(int value, int& last_told, Instant now) {
    if (value != last_told) record_.new_identity_reads.mark(now);
    if (!record_.read_trouble.is_open() && std::exchange(last_told, value) != value) ++identity_;
}

std::optional<modbus::Reply> Meter::write(const modbus::Request& request, Instant now) {
    modbus::Reply reply{ReplyStatus::ok};
    bool takes_effect = !random_.chance(faults.ignored_write);
    bool is_delayed = random_.chance(faults.delayed_write);
    if (random_.chance(faults.write_exception)) {
        reply = {ReplyStatus::exception, faults.write_code};
        takes_effect = !rules_out_write(faults.write_code) && random_.chance(0.6);
        is_delayed = random_.chance(0.5);
    }
    // The mapping gives the meter 2 s to show a written value.
    if (takes_effect) carry_out(request, now, is_delayed ? random_.any_duration(20ms, 1500ms) : 0s);
    if (random_.chance(faults.lost_acknowledgement)) return std::nullopt;
    return reply;
}

void Meter::carry_out(const modbus::Request& request, Instant now, Duration delay) {
    if (request.function == modbus::function_code::write_single_coil) {
        // A meter does one thing at a time, so a write never overtakes a delayed one.
        last_write_effect_at_ = std::max(last_write_effect_at_, now + delay);
        auto& relay = record_.relays.at(static_cast<size_t>(request.address));
        const bool on = request.words[0] != 0;
        if (relay.is_on_at(last_write_effect_at_) != on) relay.moves.push_back({last_write_effect_at_, on});
    } else if (request.address == address::ratio) {
        counter(now).set_ratio(request.words[0]);
    } else {
        counter(now).set_reading(0);
    }
}

}  // namespace meterbridge::seeded
