// The poller behind gateways that stay busy with a dead unit, and beside a second master.

#include "tests/unit/support/fake_bus.h"

namespace meterbridge::gateway_test {
namespace {

using modbus::ReplyStatus;

constexpr std::string_view meter_with_relay = R"(
groups:
  live: {every: 1s, points: [{at: 10, name: "a{1..8}"}]}
  status: {every: off, points: [{at: 0, name: relay_1, type: bool, access: control}]}
)";

/// What a gateway does with a request while it is busy with another.
enum class WhenBusy { queues, drops, refuses };

/// A Modbus TCP gateway that handles one request at a time, and takes `busy_time` to give up on a dead unit.
struct GatewayClient final : fake::RegisterMapClient {
    using RegisterMapClient::RegisterMapClient;

    modbus::Reply transact(const modbus::Request& request, const modbus::RequestTimeouts& timeouts) override {
        if (clock.time > timeouts.send_deadline) return {ReplyStatus::not_sent};
        const auto deadline = clock.time + timeouts.timeout + 30ms;
        if (free_at > clock.time && when_busy != WhenBusy::queues) {
            clock.time = when_busy == WhenBusy::drops ? deadline : clock.time + 1ms;
            return when_busy == WhenBusy::drops ? modbus::Reply() : modbus::Reply{ReplyStatus::exception, 6};
        }
        const auto starts_at = std::max(clock.time, free_at);
        if (request.is_write()) longest_write_wait = std::max(longest_write_wait, starts_at - clock.time);
        auto reply = answer(request);
        const bool is_dead = !meters.contains(request.unit) || request.address == ignored_address;
        if (is_dead) waits_for_dead.push_back(timeouts.timeout);
        if (is_dead) reply = {give_up_code == 6 ? ReplyStatus::exception : ReplyStatus::timeout, give_up_code};
        free_at = starts_at + (is_dead ? busy_time : 30ms);
        log.push_back({starts_at, request, reply.status});
        const bool is_answered = !is_dead || give_up_code != 0;
        if (is_answered && free_at > deadline) late.push_back({request.unit, reply.exception, free_at});
        const bool in_time = is_answered && free_at <= deadline;
        clock.time = in_time ? free_at : deadline;
        return in_time ? reply : modbus::Reply();
    }

    modbus::Overheard take_overheard() override {
        modbus::Overheard overheard{{}, std::exchange(foreign, {})};
        for (; !late.empty() && late.front().at <= clock.time; late.pop_front()) overheard.late.push_back(late.front());
        return overheard;
    }

    /// The replies on their way are lost with the connection, but the gateway still works off its queue.
    void close() override {
        opened = false;
        late.clear();
    }

    Duration busy_time = 2400ms;
    uint8_t give_up_code = 11;  ///< 0 for silence
    WhenBusy when_busy = WhenBusy::queues;
    int ignored_address = -1;  ///< no meter answers a request that starts there
    Instant free_at;
    Duration longest_write_wait{};
    std::vector<Duration> waits_for_dead;  ///< the timeouts of the requests that no meter has answered
    std::deque<modbus::LateReply> late;
    std::vector<modbus::ReplyShape> foreign;
};

/// Meters at the addresses from 1 on behind that gateway.
struct GatewaySite {
    explicit GatewaySite(int meters, modbus::Protocol protocol = modbus::Protocol::modbus_tcp, Duration timeout = 500ms)
        : bus(make_bus(meters, protocol, timeout)),
          line(clock, bus),
          poller(bus, line, clock, {}, [this](BusEvent event) { events.push_back(std::move(event)); }) {
        for (int unit = 1; unit <= meters; ++unit) power_on(unit);
        poller.assume_replies_pending();
    }

    static config::Bus make_bus(int meters, modbus::Protocol protocol, Duration timeout = 500ms) {
        auto bus =
            fake::bus_of(meter_with_relay, meters, [=](config::DeviceSettings& device) { device.timeout = timeout; });
        bus.settings.port_settings.port.protocol = protocol;
        return bus;
    }

    void power_on(int unit) {
        for (int address = 0; address < 18; ++address) line.meters[unit][address] = 0;
    }

    void run(Duration time) {
        for (const auto end = clock.time + time; clock.time < end;) {
            const auto wake = std::min(poller.step(), line.late.empty() ? end : line.late.front().at);
            clock.time = std::max(clock.time, std::min(wake, end));
        }
    }

    template <class Wanted, class Predicate>
    int count(int unit, Predicate predicate) const {
        return static_cast<int>(std::ranges::count_if(events, [&](const BusEvent& event) {
            const auto* wanted = std::get_if<Wanted>(&event);
            return wanted && wanted->device == bus.devices.at(static_cast<size_t>(unit - 1)) && predicate(*wanted);
        }));
    }
    int readings(int unit) const {
        return count<Reading>(unit, [](const Reading& reading) { return model::is_known(reading.values[0]); });
    }
    int times_offline(int unit) const {
        return count<Availability>(unit, [](const Availability& change) { return !change.online; });
    }

    fake::ManualClock clock;
    config::Bus bus;
    GatewayClient line;
    std::vector<BusEvent> events;
    poll::Poller poller;
};

/// Pings the addresses from `unit` to `last`, as a scan does.
struct ScanJob final : poll::BusJob {
    ScanJob(int first, int last_unit, Duration ping_timeout) : unit(first), last(last_unit), timeout(ping_timeout) {}

    poll::JobPriority priority() const override { return poll::JobPriority::background; }
    Instant ready_at() const override { return postponed_until; }
    Instant deadline(Instant /*now*/) const override { return Instant::max(); }
    std::optional<poll::JobRequest> next_request() override {
        return poll::JobRequest{modbus::read_request(static_cast<uint8_t>(unit), {modbus::Table::holding, 1, 1}),
                                {timeout}};
    }
    void accept(const modbus::Reply& reply, Duration /*bus_time*/) override {
        if (reply.status == ReplyStatus::ok) found.push_back(unit);
        ++unit;
    }
    void postpone(Instant time) override { postponed_until = time; }
    void cancel(const std::string& /*reason*/) override { unit = last + 1; }
    bool finish_if_over() override { return unit > last; }

    int unit;
    int last;
    Duration timeout;
    Instant postponed_until;
    std::vector<int> found;
};

}  // namespace

TEST_CASE("a healthy meter stays online behind a gateway that dead meters keep busy") {
    const auto [when_busy, give_up_code] = GENERATE(table<WhenBusy, int>({{WhenBusy::queues, 11},
                                                                          {WhenBusy::queues, 10},
                                                                          {WhenBusy::queues, 6},
                                                                          {WhenBusy::queues, 0},
                                                                          {WhenBusy::drops, 0},
                                                                          {WhenBusy::refuses, 11}}));
    const int busy_ms = GENERATE(1000, 2400, 10'000);
    const int dead = GENERATE(1, 6);
    const bool healthy_is_first = GENERATE(true, false);
    CAPTURE(when_busy, give_up_code, busy_ms, dead, healthy_is_first);
    GatewaySite site(dead + 1);
    site.line.when_busy = when_busy;
    site.line.give_up_code = static_cast<uint8_t>(give_up_code);
    site.line.busy_time = busy_ms * 1ms;
    const int healthy = healthy_is_first ? 1 : dead + 1;
    std::erase_if(site.line.meters, [&](const auto& meter) { return meter.first != healthy; });

    // In the worst case, the gateway says nothing for the first minute, and the bridge must find the healthy meter
    // again.
    site.run(healthy_is_first ? 1min : 6min);
    if (healthy_is_first) CHECK(site.times_offline(healthy) == 0);
    site.events.clear();
    site.run(3min);
    CHECK(site.times_offline(healthy) == 0);
    // Dead meters get a fifth of the time, and polls fall due every second.
    CHECK(site.readings(healthy) >= 180 * 3 / 4);
}

TEST_CASE("meters that die behind a busy gateway go offline alone, and are found again") {
    const int dead = GENERATE(1, 5);
    GatewaySite site(dead + 2);
    site.line.give_up_code = GENERATE(as<uint8_t>(), 11, 0);
    CAPTURE(dead, site.line.give_up_code);
    site.run(10s);
    for (int unit = 2; unit <= dead + 1; ++unit) site.line.meters.erase(unit);
    site.run(1min);
    for (int unit = 1; unit <= dead + 2; ++unit)
        CHECK(site.times_offline(unit) == (site.line.meters.contains(unit) ? 0 : 1));
    site.power_on(dead + 1);
    site.events.clear();
    site.run(70s);
    CHECK(site.readings(dead + 1) > 0);
}

TEST_CASE("a scan of absent units behind a slow gateway leaves its meters online, and most of the time") {
    const auto [when_busy, give_up_code] = GENERATE(table<WhenBusy, int>(
        {{WhenBusy::queues, 11}, {WhenBusy::queues, 0}, {WhenBusy::drops, 0}, {WhenBusy::refuses, 11}}));
    const auto protocol = GENERATE(modbus::Protocol::modbus_tcp, modbus::Protocol::rtu_over_tcp);
    // Without transaction ids, a long run of dropped requests cannot be told from a queue: see docs/gateways.md.
    const bool hides_drops = when_busy == WhenBusy::drops && protocol == modbus::Protocol::rtu_over_tcp;
    const int busy_ms = GENERATE_COPY(2400, hides_drops ? 1000 : 10'000);
    const int timeout_ms = GENERATE(60, 2500);
    const auto [healthy, dead] = GENERATE(table<int, int>({{1, 0}, {2, 3}}));
    CAPTURE(when_busy, give_up_code, protocol, busy_ms, timeout_ms, healthy, dead);
    GatewaySite site(healthy + dead, protocol);
    site.line.when_busy = when_busy;
    site.line.give_up_code = static_cast<uint8_t>(give_up_code);
    site.line.busy_time = busy_ms * 1ms;
    site.run(10s);
    std::erase_if(site.line.meters, [last = healthy](const auto& meter) { return meter.first > last; });
    site.run(dead * 90s);
    site.power_on(15);
    site.events.clear();

    const auto scan = std::make_shared<ScanJob>(10, 17, timeout_ms * 1ms);
    site.poller.submit(scan);
    int seconds = 0;
    for (; !scan->finish_if_over() && seconds < 1800; ++seconds) site.run(1s);
    site.run(1min);
    CHECK(scan->found == std::vector{15});
    CHECK(scan->finish_if_over());
    CHECK(site.times_offline(1) == 0);
    CHECK(site.readings(1) >= (seconds + 60) * 7 / 10);
}

TEST_CASE("a scan is not slowed down by a gateway that gives up at once, or on which nothing answers") {
    GatewaySite site(1, modbus::Protocol::rtu_over_tcp);
    site.line.busy_time = 0s;
    site.line.give_up_code = 0;
    if (GENERATE(true, false)) site.line.meters.clear();
    site.power_on(200);
    site.run(1min);
    const auto scan = std::make_shared<ScanJob>(2, 247, 60ms);
    site.poller.submit(scan);
    site.run(1min);
    CHECK(scan->found == std::vector{200});
    CHECK(scan->finish_if_over());
}

TEST_CASE("background requests that a meter ignores do not make it dead behind a slow gateway") {
    GatewaySite site(2);
    site.line.ignored_address = 1;
    site.run(10s);
    for (int i = 0; i < 5; ++i) site.poller.submit(std::make_shared<ScanJob>(1, 1, 60ms));
    site.run(2min);
    CHECK(std::ranges::count_if(site.line.log, [](const auto& sent) { return sent.request.address == 1; }) == 5);
    CHECK(site.times_offline(1) == 0);
}

TEST_CASE("a reload that adds a meter does not make the gateway's dead meters new") {
    GatewaySite site(3);
    site.line.meters.erase(2);
    site.line.meters.erase(3);
    site.run(2min);
    site.events.clear();
    site.power_on(4);
    auto grown = GatewaySite::make_bus(4, modbus::Protocol::modbus_tcp);
    std::ranges::copy(site.bus.devices, grown.devices.begin());
    site.bus = grown;
    site.poller.reconfigure(grown, {});
    site.run(1min);
    CHECK(site.readings(1) >= 45);
    CHECK(site.readings(4) >= 40);
    CHECK(site.times_offline(1) + site.times_offline(2) + site.times_offline(4) == 0);
}

TEST_CASE("a busy time is forgotten once the gateway has become quick") {
    GatewaySite site(2);
    site.line.meters.erase(2);
    site.line.busy_time = GENERATE(2400ms, 10'000ms);
    site.run(1min);
    site.line.busy_time = 0s;
    site.line.give_up_code = 0;
    site.run(1min);
    site.events.clear();
    site.run(1min);
    CHECK(site.readings(1) >= 59);
}

TEST_CASE("a write never waits in a gateway's queue") {
    GatewaySite site(3);
    site.line.busy_time = GENERATE(2400ms, 10'000ms);
    site.line.give_up_code = GENERATE(as<uint8_t>(), 11, 0);
    site.run(5s);
    site.line.meters.erase(2);
    for (int sent = 0; sent < 100; ++sent) {
        auto command = parse_command(site.bus.devices[0], "relay_1", sent % 2 == 0 ? "on" : "off");
        command.value().expires = site.clock.time + command_lifetime;
        site.poller.submit(*command);
        site.run(1300ms);
    }
    CHECK(site.line.writes().size() > 70);
    CHECK(site.line.longest_write_wait == 0s);
}

TEST_CASE("a gateway without a queue loses no readings to dead meters, which are tried every 30 s") {
    GatewaySite site(5);
    site.line.busy_time = 0s;
    site.line.give_up_code = 0;
    std::erase_if(site.line.meters, [](const auto& meter) { return meter.first != 3; });
    site.run(1min);
    site.events.clear();
    site.run(1min);
    CHECK(site.readings(3) >= 59);
    site.power_on(5);
    site.run(30s);
    CHECK(site.readings(5) > 0);
}

TEST_CASE("a meter that dies behind a gateway gets shorter waits, unless the gateway has lost a request before") {
    const bool has_lost_request = GENERATE(false, true);
    CAPTURE(has_lost_request);
    GatewaySite site(3, modbus::Protocol::modbus_tcp, 3s);
    site.line.busy_time = has_lost_request ? 2400ms : 0s;
    site.line.give_up_code = 0;
    site.line.when_busy = WhenBusy::drops;
    site.run(20s);
    // The gateway is still busy with this meter after a shortened wait, and drops the next request.
    site.line.meters.erase(3);
    site.run(20s);
    site.power_on(3);
    site.line.busy_time = 0s;
    site.run(2min);
    site.line.waits_for_dead.clear();
    site.line.meters.erase(2);
    site.run(30s);
    const auto& waits = site.line.waits_for_dead;
    REQUIRE(waits.size() >= 3);
    const Duration retry = has_lost_request ? 3s : 500ms;
    CHECK(std::vector(waits.begin(), waits.begin() + 3) == std::vector<Duration>{3s, retry, retry});
    CHECK(site.times_offline(1) == 0);
    CHECK(site.times_offline(2) == 1);
}

TEST_CASE("after an outage of a gateway without a queue, all meters are read again at once") {
    const int outage_seconds = GENERATE(3, 7, 12);
    const bool has_dead_meter = GENERATE(false, true);
    CAPTURE(outage_seconds, has_dead_meter);
    GatewaySite site(has_dead_meter ? 4 : 3);
    site.line.busy_time = 0s;
    site.line.give_up_code = 0;
    site.line.meters.erase(4);
    site.run(19s);
    const auto meters = std::exchange(site.line.meters, {});
    site.run(outage_seconds * 1s);
    site.line.meters = meters;
    site.events.clear();
    site.run(5s);
    for (int unit = 1; unit <= 3; ++unit) CHECK(site.readings(unit) > 0);
}

TEST_CASE("meters that do not return after such an outage go offline") {
    GatewaySite site(4);
    site.line.busy_time = 0s;
    site.line.give_up_code = 0;
    site.run(20s);
    site.line.meters.clear();
    site.run(6s);
    site.power_on(4);
    site.run(15s);
    for (int unit = 1; unit <= 4; ++unit) CHECK(site.times_offline(unit) == (unit < 4 ? 1 : 0));
}

TEST_CASE("a meter behind eight dead ones is found in the first round, even if the gateway says nothing of those") {
    GatewaySite site(9);
    site.line.give_up_code = 0;
    std::erase_if(site.line.meters, [](const auto& meter) { return meter.first != 9; });
    site.run(35s);
    CHECK(site.readings(9) > 0);
    CHECK(site.times_offline(9) == 0);
}

TEST_CASE("after timeouts at the start, a burst of replies does not show that a transparent gateway is free") {
    const auto start = Instant() + 1h;
    poll::TakeoverWatch takeover;
    const bool was_disturbed = GENERATE(false, true);
    if (was_disturbed) takeover.on_disturbance();
    for (int reply = 0; reply < 5; ++reply) takeover.on_prompt_reply(start + reply * 30ms);
    CHECK(takeover.is_over() == !was_disturbed);
    takeover.on_prompt_reply(start + 1s);
    CHECK(takeover.is_over());
}

TEST_CASE("a write waits until another bus's request has left the gateway") {
    poll::GatewayQueue queue;
    queue.add_unit(1);
    queue.add_unit(2);
    const int reader = 0;
    const int writer = 0;
    const modbus::Request write{1, 6, 0, 1, {1}};
    const auto start = Instant() + 1h;
    REQUIRE(queue.begin(&reader, {2, 3, 0, 1}, start));
    CHECK_FALSE(queue.begin(&writer, write, start + 1ms));
    queue.finish(&reader, {ReplyStatus::ok}, start + 20ms);
    CHECK(queue.ready_at(&reader, 2, start + 20ms) > start + 20ms);
    CHECK(queue.begin(&writer, write, start + 22ms));
    // The writer's thread may not have sent it yet, so a read of a dead unit could still get in front of it.
    CHECK(queue.ready_at(&reader, 2, start + 90ms) > start + 90ms);
    CHECK_FALSE(queue.begin(&reader, {2, 3, 0, 1}, start + 90ms));
    queue.finish(&writer, {ReplyStatus::ok}, start + 100ms);
    CHECK(queue.begin(&reader, {2, 3, 0, 1}, start + 100ms));
}

TEST_CASE("a second master makes null what could be its replies, until it has gone") {
    GatewaySite site(2, modbus::Protocol::rtu_over_tcp);
    site.run(5s);
    // The reading of 5 s is complete, and only then does a second reply of its size show that it may be wrong.
    site.events.clear();
    site.run(100ms);
    for (int second = 0; second < 20; ++second) {
        site.line.foreign.push_back(modbus::shape_of({1, 3, 500, 8}));
        site.run(1s);
    }
    CHECK(site.readings(1) == 0);
    CHECK(site.readings(2) >= 20);
    CHECK(site.times_offline(1) == 0);
    site.run(28s);
    CHECK(site.readings(1) == 0);
    site.line.log.clear();
    site.run(5s);
    CHECK(site.readings(1) >= 3);
    CHECK(site.line.log.size() == 10);
}

}  // namespace meterbridge::gateway_test
