#include "bridge/poll/port_keeper.h"

#include "bridge/base/log.h"

namespace meterbridge {
namespace {

constexpr Duration reopen_interval = 500ms;
/// An adapter may take writes and never read again, and a gateway that has rebooted may ignore its old connection.
constexpr Duration longest_silence = 15s;

}  // namespace

bool PortKeeper::ensure_open(Instant now) {
    if (line_.is_open() || now < retry_at_) return line_.is_open();
    retry_at_ = now + reopen_interval;
    if (const auto error = line_.open()) {
        if (problem_ != error->message) log_error("{}: {} Trying again until it works.", bus_.name, error->message);
        problem_ = error->message;
        return false;
    }
    const auto& wiring = bus_.wiring;
    const auto settings = wiring.port.transport == Transport::serial
                              ? fmt::format(" at {} {}", wiring.baud, format_framing(wiring.framing))
                              : "";
    log_line(problem_.empty() && ever_open_ ? LogLevel::debug : LogLevel::info,
             fmt::format("{}: opened {}{}", bus_.name, wiring.port.text, settings));
    problem_.clear();
    ever_open_ = true;
    heard_at_ = now;
    return true;
}

void PortKeeper::note(Outcome outcome, Instant now) {
    if (is_reply(outcome)) {
        heard_at_ = now;
        ever_heard_ = true;
        retry_at_ = now;  // some gateways hang up after every exchange
    } else if (outcome == Outcome::silent && now - heard_at_ > longest_silence) {
        line_.close();
    }
}

std::string PortKeeper::advice() const {
    if (ever_heard_) return "check its power, its wiring and its address";
    const auto& wiring = bus_.wiring;
    const auto other_mode = [&](std::string_view scheme, std::string_view kind) {
        return fmt::format("if the gateway {}, use {}://{}; else check its", kind, scheme,
                           format_endpoint(wiring.port.endpoint));
    };
    const auto first = wiring.port.transport == Transport::modbus_tcp     ? other_mode("rtu+tcp", "is transparent")
                       : wiring.port.transport == Transport::rtu_over_tcp ? other_mode("tcp", "speaks Modbus TCP")
                                                                          : "check the";
    return fmt::format(
        "nothing on {} has ever answered{}: {} baud ({}) and parity ({}), the address, and the wiring (try swapping A "
        "and B), or run `meterbridge scan`",
        bus_.name, line_.noise_bytes() > 0 ? ", though garbled bytes arrive" : "", first, wiring.baud,
        format_framing(wiring.framing));
}

}  // namespace meterbridge
