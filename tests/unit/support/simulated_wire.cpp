#include "tests/unit/support/simulated_wire.h"

#include <algorithm>

#include "bridge/modbus/framing.h"

namespace meterbridge::fake {

namespace {

class WireClient final : public modbus::ModbusClient {
public:
    WireClient(SimulatedWire& wire, Duration silence, Simulation& simulation)
        : wire_(wire), silence_(silence), simulation_(simulation), strays_(wire.bus.port_settings()) {}
    WireClient(const WireClient&) = delete;
    ~WireClient() override { set_open(false); }

    std::optional<Error> open() override {
        set_open(wire_.plugged_in);
        ++wire_.openings;
        quiet_since_ = simulation_.now();
        // What arrived while the port was closed is lost.
        wire_.on_their_way.erase(wire_.on_their_way.begin(), wire_.on_their_way.lower_bound(quiet_since_));
        return open_ ? std::nullopt : std::optional(Error{failure() + "."});
    }
    void close() override { set_open(false); }
    bool is_open() const override { return open_; }
    std::string failure() const override { return "the adapter is unplugged"; }
    Instant quiet_since() const override { return quiet_since_; }
    uint64_t noise_bytes() const override { return noise_bytes_; }
    modbus::Overheard take_overheard() override { return strays_.take_overheard(); }
    void set_silence(Duration silence) override { silence_ = silence; }
    void tap_strays(const modbus::Tap& tap) override { stray_tap_ = tap; }

    void wait_for_silence() override { rest_until(simulation_.now()); }

    void rest_until(Instant time) override {
        set_open(open_ && wire_.plugged_in);
        if (!open_) return;
        modbus::Bytes stray;
        while (receive(std::max(time, quiet_since_ + silence_), stray)) {
        }
        noise_bytes_ += stray.size();
        strays_.add_rtu_bytes(stray, quiet_since_);
        if (stray_tap_ && !stray.empty()) stray_tap_(stray);
    }

    modbus::Reply transact(const modbus::Request& request, const modbus::RequestTimeouts& timeouts) override {
        wait_for_silence();
        if (!open_) return {request.is_write() ? modbus::ReplyStatus::not_sent : modbus::ReplyStatus::port_error};
        const auto start = simulation_.now();
        if (start > timeouts.send_deadline) return {modbus::ReplyStatus::not_sent};

        const auto frame = modbus::with_crc(modbus::request_body(request));
        strays_.request_sent(request, 0, start);
        for (const auto& burst : send(request, frame)) wire_.on_their_way.emplace(burst.due, burst.bytes);

        const auto& settings = wire_.bus.port_settings();
        const auto frame_bytes = frame.size() + modbus::reply_body_size(request) + modbus::crc_size;
        const auto earliest_end = start + settings.character_time() * static_cast<int>(frame_bytes);
        const auto echo = settings.echo == modbus::Echo::on ? modbus::Echo::on : modbus::Echo::off;
        modbus::Bytes received;
        modbus::Match match;
        while (!match.reply && receive(earliest_end + timeouts.timeout, received))
            match = modbus::find_rtu_reply(request, received, echo);
        noise_bytes_ += match.noise;
        const auto stray = modbus::stray_bytes(received, match);
        if (stray_tap_ && !stray.empty()) stray_tap_(stray);
        auto near_miss = strays_.finish_rtu_transaction(match, stray, quiet_since_);
        if (!match.reply) return {.status = modbus::ReplyStatus::timeout, .near_miss = std::move(near_miss)};
        match.reply->delay = std::max<Duration>(quiet_since_ - earliest_end, 0s);
        return *match.reply;
    }

private:
    void set_open(bool open) {
        wire_.open_clients += int{open} - int{open_};
        open_ = open;
    }

    std::vector<sim::Burst> send(const modbus::Request& request, const modbus::Bytes& frame) {
        const auto start = simulation_.now();
        if (wire_.responder) return wire_.responder(request, start);
        auto exchange = wire_.bus.exchange(frame, start);
        wire_.requests.push_back({start, exchange.silence, request});
        return std::move(exchange.bursts);
    }

    /// Waits for the next bytes and adds them to `received`. False if none have come by `deadline`.
    bool receive(Instant deadline, modbus::Bytes& received) {
        auto& on_their_way = wire_.on_their_way;
        if (on_their_way.empty() || on_their_way.begin()->first > deadline) {
            simulation_.sleep_until(deadline);
            return false;
        }
        const auto burst = on_their_way.extract(on_their_way.begin());
        simulation_.sleep_until(burst.key());
        quiet_since_ = simulation_.now();
        received.insert(received.end(), burst.mapped().begin(), burst.mapped().end());
        return true;
    }

    SimulatedWire& wire_;
    Duration silence_;
    Simulation& simulation_;
    modbus::StrayFrames strays_;
    modbus::Tap stray_tap_;
    bool open_ = false;
    Instant quiet_since_;
    uint64_t noise_bytes_ = 0;
};

}  // namespace

std::vector<WireRequest> SimulatedWire::writes() const {
    std::vector<WireRequest> found;
    std::ranges::copy_if(requests, std::back_inserter(found), [](const auto& sent) { return sent.request.is_write(); });
    return found;
}

std::unique_ptr<modbus::ModbusClient> connect_to_wire(SimulatedWire& wire, Duration silence, Simulation& simulation) {
    return std::make_unique<WireClient>(wire, silence, simulation);
}

}  // namespace meterbridge::fake
