#pragma once

// A fake Modbus line and a manual clock for testing a Poller. Nothing sleeps: each request advances the clock by the
// time that it would take on the wire, so a test can cover hours in milliseconds.

#include <algorithm>

#include "bridge/payload/payloads.h"
#include "bridge/poll/poller.h"
#include "tests/unit/support/mapping_support.h"

namespace meterbridge::fake {

struct ManualClock : Clock {
    Instant now() const override { return time; }
    WallTime wall() const override { return wall_at_start + (time - start); }
    bool synchronised() const override { return has_time_service; }
    std::string boot_id() const override { return boot; }

    Instant start = Instant() + 1000h;
    Instant time = start;
    WallTime wall_at_start = std::chrono::sys_days(2027y / 3 / 1) + 12h;
    bool has_time_service = true;
    std::string boot = "first";
};

/// One request in the line's log, with the time at which it was sent and its outcome.
struct LoggedRequest {
    Instant at;
    modbus::Request request;
    modbus::ReplyStatus status;
};

/// A Modbus line on which each meter is a map from register address to value. A request for any other register gets
/// exception 2, and a request to a unit that is not in `meters` times out.
struct RegisterMapClient : modbus::ModbusClient {
    RegisterMapClient(ManualClock& shared, const config::Bus& bus)
        : clock(shared), character(bus.settings.port_settings.character_time()), silence(bus.silence()) {}

    std::optional<Error> open() override {
        ++openings;
        opened = plugged;
        return plugged ? std::nullopt : std::optional(Error{"unplugged"});
    }
    void close() override { opened = false; }
    bool is_open() const override { return opened; }
    std::string failure() const override { return "unplugged"; }
    void wait_for_silence() override { rest_until(quiet + silence); }
    void rest_until(Instant time) override { clock.time = std::max(clock.time, time); }
    Instant quiet_since() const override { return quiet; }
    uint64_t noise_bytes() const override { return noise; }

    modbus::Reply transact(const modbus::Request& request, const modbus::RequestTimeouts& timeouts) override {
        wait_for_silence();
        opened = plugged;
        if (!opened) return {modbus::ReplyStatus::port_error};
        if (clock.time > timeouts.send_deadline) return {modbus::ReplyStatus::not_sent};
        const auto at = clock.time;
        auto reply = answer(request);
        if (tamper) tamper(request, reply);
        clock.time += character * static_cast<int>(modbus::request_body(request).size() + 2);
        if (const auto slow = reply_times.find(request.unit); slow != reply_times.end() && is_reply(reply.status)) {
            reply.delay = slow->second;
            if (reply.delay > timeouts.timeout) {
                if (hears_late_replies) late_replies.push_back({request.unit, 0, clock.time + reply.delay});
                reply = {};
            }
        }
        clock.time += reply.status == modbus::ReplyStatus::timeout
                          ? timeouts.timeout
                          : reply.delay + character * static_cast<int>(modbus::reply_body_size(request) + 2);
        quiet = clock.time;
        log.push_back({at, request, reply.status});
        return reply;
    }

    modbus::Overheard take_overheard() override {
        modbus::Overheard overheard;
        const auto has_arrived = [&](const modbus::LateReply& reply) { return reply.at <= clock.time; };
        std::ranges::copy_if(late_replies, std::back_inserter(overheard.late), has_arrived);
        std::erase_if(late_replies, has_arrived);
        return overheard;
    }

    modbus::Reply answer(const modbus::Request& request) {
        if (!meters.contains(request.unit)) return {};
        auto& registers = meters[request.unit];
        modbus::Reply reply{modbus::ReplyStatus::ok, 0, {}, 5ms};
        for (int i = 0; i < request.count; ++i) {
            if (!registers.contains(request.address + i)) return {modbus::ReplyStatus::exception, 2, {}, 5ms};
            if (request.is_write()) registers[request.address + i] = request.words[static_cast<size_t>(i)];
            reply.words.push_back(registers[request.address + i]);
        }
        return reply;
    }

    std::vector<LoggedRequest> writes() const {
        std::vector<LoggedRequest> found;
        std::ranges::copy_if(log, std::back_inserter(found),
                             [](const LoggedRequest& exchange) { return exchange.request.is_write(); });
        return found;
    }

    ManualClock& clock;
    Duration character;
    Duration silence;
    Instant quiet;
    bool plugged = true;
    bool opened = false;
    int openings = 0;
    uint64_t noise = 0;
    std::map<int, std::map<int, uint16_t>> meters;  ///< by unit, then by register address
    std::map<int, Duration> reply_times;            ///< by unit, for those that do not take 5 ms
    bool hears_late_replies = true;                 ///< otherwise they collide with the next frames
    std::vector<modbus::LateReply> late_replies;
    /// Lets a test change each reply. A default-constructed Reply is a timeout.
    std::function<void(const modbus::Request&, modbus::Reply&)> tamper;
    std::vector<LoggedRequest> log;
};

/// A bus at 9600 baud with `count` devices that use `mapping`: `m1` at address 1, `m2` at address 2, and so on.
/// `adjust` can change each device's settings.
inline config::Bus bus_of(std::string_view mapping, int count = 1,
                          const std::function<void(config::DeviceSettings&)>& adjust = {}) {
    const auto register_map = mapping_support::valid_mapping(mapping);
    config::Bus bus{{"panel"}, {}};
    for (int address = 1; address <= count; ++address) {
        config::BusDevice device = *mapping_support::unlocked_device(register_map);
        device.bus = "panel";
        device.settings.name = fmt::format("m{}", address);
        device.settings.address = static_cast<uint8_t>(address);
        if (adjust) adjust(device.settings);
        for (const auto& group : register_map->groups) device.rates.push_back(group.rate);
        bus.devices.push_back(std::make_shared<const config::BusDevice>(std::move(device)));
    }
    return bus;
}

/// Runs a Poller on a RegisterMapClient, and records the events that it reports. Each register of the mapping starts
/// with its own address as its value, so register 10 reads as 10.
struct PolledBus {
    explicit PolledBus(config::Bus configured, const PersistedStates& stored = {})
        : bus(std::move(configured)), line(clock, bus), poller(bus, line, clock, stored, [this](BusEvent report) {
              reports.emplace_back(clock.time, std::move(report));
          }) {
        for (const auto& device : bus.devices) {
            for (const auto& point : device->register_map->points) {
                const auto& range = point.field.range;
                for (int at = range.address; at < range.end(); ++at)
                    line.meters[device->settings.address][at] = static_cast<uint16_t>(at);
            }
        }
    }

    void run(Duration time) {
        for (const auto end = clock.time + time; clock.time < end;) {
            line.wait_for_silence();
            const auto wake = poller.step();
            clock.time = std::max(clock.time, std::min(wake, end));
        }
    }

    void send(std::string_view point, std::string_view payload, size_t device = 0,
              CommandOrigin origin = CommandOrigin::user) {
        auto command = parse_command(bus.devices[device], point, payload);
        REQUIRE(command);
        command->expires = clock.time + command_lifetime;
        command->origin = origin;
        poller.submit(*command);
    }

    template <class Wanted>
    std::vector<Wanted> all() const {
        std::vector<Wanted> found;
        for (const auto& [time, report] : reports) {
            if (const auto* wanted = std::get_if<Wanted>(&report)) found.push_back(*wanted);
        }
        return found;
    }

    /// When each reading of a point was reported, and its value.
    std::vector<std::pair<Instant, model::Value>> history(std::string_view name, size_t device = 0) const {
        const auto& register_map = *bus.devices[device]->register_map;
        const auto point = register_map.find_point(name).value();
        const auto group = register_map.points[point].group;
        const auto& points = register_map.groups[group].points;
        const auto place = static_cast<size_t>(std::ranges::find(points, point) - points.begin());
        std::vector<std::pair<Instant, model::Value>> found;
        for (const auto& [time, report] : reports) {
            const auto* reading = std::get_if<Reading>(&report);
            if (reading && reading->device == bus.devices[device] && reading->group == group)
                found.emplace_back(time, reading->values[place]);
        }
        return found;
    }

    std::string latest(std::string_view name, size_t device = 0) const {
        const auto values = history(name, device);
        return values.empty() ? "never read" : model::to_text(values.back().second);
    }

    /// Requires that exactly one command has finished. Returns `ok`, or the name of its error.
    std::string outcome() const {
        const auto results = all<CommandResult>();
        REQUIRE(results.size() == 1);
        return results[0].failure ? payload::error_name(results[0].failure->error) : "ok";
    }

    ManualClock clock;
    config::Bus bus;
    RegisterMapClient line;
    std::vector<std::pair<Instant, BusEvent>> reports;
    poll::Poller poller;
};

}  // namespace meterbridge::fake
