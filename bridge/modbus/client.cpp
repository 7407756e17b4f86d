#include "bridge/modbus/client.h"

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "bridge/base/text.h"
#include "bridge/modbus/framing.h"
#include "bridge/modbus/transport.h"

namespace meterbridge::modbus {
namespace {

constexpr int longest_frame = 256;
/// Room for an echo, a late frame and the reply. More is a babbling line.
constexpr size_t max_received = size_t{4} * longest_frame;
/// After a timeout, a reply that is only just late passes before the next request could collide with it.
constexpr Duration late_reply_guard = 10ms;
/// A transparent gateway hands a new connection the reply that the last one did not wait for.
constexpr Duration gateway_flush_time = 300ms;
/// A gateway that hangs up this soon after its first reply does so after each, and is believed to for a while.
constexpr Duration prompt_hang_up = 1s;
constexpr Duration hang_up_memory = 10min;

class StreamClient final : public ModbusClient {
public:
    StreamClient(PortSettings port_settings, Duration silence, const Flag* stop, Trace trace, Tap tap)
        : port_settings_(std::move(port_settings)),
          silence_(is_tcp() ? 0s : silence),
          stop_(stop),
          trace_(std::move(trace)),
          tap_(std::move(tap)) {}

    std::optional<Error> open() override {
        close();
        auto transport = Transport::open(port_settings_, stop_);
        if (!transport) return transport.error();
        transport_ = std::move(*transport);
        echo_ = port_settings_.echo;  // it may be another adapter now
        last_byte_ = steady_now();
        replies_ = 0;
        if (port_settings_.port.protocol == Protocol::rtu_over_tcp && !answered_last_)
            guarded_until_ = last_byte_ + gateway_flush_time;
        return std::nullopt;
    }

    void close() override {
        transport_.reset();
        received_.clear();
        silent_at_.reset();
    }

    bool is_open() const override { return transport_.has_value(); }
    std::string failure() const override { return failure_; }
    Instant quiet_since() const override { return last_byte_; }
    uint64_t noise_bytes() const override { return noise_; }

    void wait_for_silence() override {
        silent_at_.reset();
        const auto limit = steady_now() + longest_frame * port_settings_.character_time() + 100ms;
        while (receive_until(std::max(last_byte_, guarded_until_) + silence_)) {
            if (!is_tcp()) discard();
            if (received_.size() > max_received) return fail("it sends data unasked");
            if (last_byte_ > limit) return;
        }
        if (transport_ && !stopped_) silent_at_ = steady_now();
    }

    void rest_until(Instant time) override {
        if (time <= steady_now()) return;
        guarded_until_ = std::max(guarded_until_, time - silence_);
        wait_for_silence();
    }

    Reply transact(const Request& request, const RequestTimeouts& timeouts) override {
        if (!silent_at_ || steady_now() - *silent_at_ > 200us) wait_for_silence();
        if (!transport_) return {request.is_write() ? ReplyStatus::not_sent : ReplyStatus::port_error};
        const auto start = steady_now();
        if (stopped_ || start > timeouts.send_deadline) return {ReplyStatus::not_sent};
        // A line that never falls silent gets no request, and to its meters that is as good as no reply.
        if (!std::exchange(silent_at_, std::nullopt))
            return {request.is_write() ? ReplyStatus::not_sent : ReplyStatus::timeout};
        const auto frame = is_tcp() ? tcp_frame(request, ++transaction_) : request_body(request);
        const bool sent =
            is_tcp() ? send(transport_->descriptor(), frame.data(), frame.size(), MSG_NOSIGNAL) == std::ssize(frame)
                     : transport_->send_rtu(frame);
        if (!sent) {
            hung_up(error_text(errno));
            return {ReplyStatus::port_error};
        }
        if (trace_) show(">", request.secret ? Bytes() : is_tcp() ? frame : with_crc(frame), describe_request(request));
        auto reply = await(request, start + wire_time(frame.size() - (is_tcp() ? 6 : 0)), timeouts.timeout);
        if (!is_reply(reply.status)) return reply;
        ++replies_;
        // The next request would be lost, were it sent before the gateway has hung up.
        if (start < hangs_up_until_) close();
        return reply;
    }

private:
    bool is_tcp() const { return port_settings_.port.protocol == Protocol::modbus_tcp; }
    Duration wire_time(size_t body) const { return static_cast<int>(body + 2) * port_settings_.character_time(); }

    void fail(std::string reason) {
        failure_ = std::move(reason);
        close();
    }

    void hung_up(std::string reason) {
        const auto now = steady_now();
        if (port_settings_.port.protocol != Protocol::serial && replies_ == 1 && now - last_byte_ < prompt_hang_up)
            hangs_up_until_ = now + hang_up_memory;
        fail(std::move(reason));
    }

    void show(std::string_view direction, const Bytes& bytes, std::string_view meaning) const {
        trace_(fmt::format("{} {}{}{}", direction, meaning, bytes.empty() ? "" : "  ", format_hex(bytes)));
    }

    void discard() {
        if (trace_) show("<", hide_noise_ ? Bytes() : received_, fmt::format("{} stray bytes", received_.size()));
        noise_ += received_.size();
        received_.clear();
    }

    /// Whether bytes were added to `received_` by `deadline`.
    bool receive_until(Instant deadline) {
        while (transport_) {
            const auto waited = wait_for(transport_->descriptor(), POLLIN, deadline, stop_);
            stopped_ = waited == Waited::interrupted;
            if (waited != Waited::ready) return false;
            std::array<uint8_t, 512> bytes;
            const auto got = read(transport_->descriptor(), bytes.data(), bytes.size());
            if (got > 0) {
                last_byte_ = steady_now();
                received_.insert(received_.end(), bytes.begin(), bytes.begin() + got);
                if (tap_) tap_(std::span(bytes).first(static_cast<size_t>(got)));
                return true;
            }
            if (got == 0 || (errno != EAGAIN && errno != EINTR))
                hung_up(got == 0 ? "the other end closed it" : error_text(errno));
        }
        return false;
    }

    Reply await(const Request& request, Instant request_end, Duration timeout) {
        const auto reply_time = wire_time(reply_body_size(request));
        // On a serial port a reply shows with its first bytes; a gateway may hold it back until it is whole.
        const auto latest = request_end + timeout + reply_time;
        auto deadline =
            port_settings_.port.protocol == Protocol::serial ? request_end + timeout + wire_time(0) : latest;
        Match match;
        Bytes traced;
        while (!match.reply && received_.size() <= max_received && last_byte_ <= latest && receive_until(deadline)) {
            if (trace_ && !request.secret) traced = received_;
            const auto found =
                is_tcp() ? take_tcp_reply(request, transaction_, received_) : find_rtu_reply(request, received_, echo_);
            if (!found) fail("its answer is not sound Modbus TCP (if the gateway is transparent, use rtu+tcp://)");
            match = found.value_or(Match());
            if (is_tcp()) noise_ += match.noise;
            if (match.noise > 0) deadline = latest;
        }
        if (!match.reply && request.is_write() && transport_ && transport_->has_undelivered())
            fail("a write could not be delivered");
        // The replies to come would be taken for the rest of it.
        if (!match.reply && is_tcp() && !received_.empty() && !stopped_) fail("its answer broke off");
        auto reply = match.reply.value_or(Reply{transport_ ? ReplyStatus::timeout : ReplyStatus::port_error});
        reply.delay = std::max<Duration>(last_byte_ - request_end - reply_time, 0s);
        if (trace_) show("<", traced, meaning_of(reply, match));
        if (is_tcp()) return reply;
        noise_ += match.noise;
        received_.clear();
        hide_noise_ = request.secret || (hide_noise_ && !match.reply);
        answered_last_ = match.reply.has_value();
        if (!match.reply) guarded_until_ = steady_now() + late_reply_guard;
        // Four stray bytes or more might be a garbled echo, and teach nothing.
        if (match.reply && !request.is_write() && port_settings_.echo == Echo::automatic &&
            (match.echoed || match.noise < 4)) {
            echo_ = match.echoed ? Echo::on : Echo::off;
        }
        return reply;
    }

    static std::string meaning_of(const Reply& reply, const Match& match) {
        auto meaning = reply.exception != 0 ? describe_exception(reply.exception)
                       : reply.status != ReplyStatus::ok
                           ? "no reply"
                           : fmt::format("reply after {:.1f} ms", to_seconds(reply.delay) * 1000);
        if (match.echoed) meaning += ", echo";
        if (match.noise > 0) meaning += fmt::format(", {} stray bytes", match.noise);
        return meaning;
    }

    PortSettings port_settings_;
    Duration silence_;
    const Flag* stop_;
    Trace trace_;
    Tap tap_;
    std::optional<Transport> transport_;
    std::string failure_;
    Echo echo_ = Echo::automatic;
    Bytes received_;
    Instant last_byte_;
    Instant guarded_until_;
    std::optional<Instant> silent_at_;
    Instant hangs_up_until_;
    uint64_t replies_ = 0;  ///< since it was opened
    bool stopped_ = false;
    bool answered_last_ = false;
    bool hide_noise_ = false;  ///< a late reply might repeat a secret
    uint16_t transaction_ = 0;
    uint64_t noise_ = 0;
};

}  // namespace

std::unique_ptr<ModbusClient> make_client(const PortSettings& port_settings, Duration silence, const Flag* stop,
                                          Trace trace, Tap tap) {
    return std::make_unique<StreamClient>(port_settings, silence, stop, std::move(trace), std::move(tap));
}

}  // namespace meterbridge::modbus
