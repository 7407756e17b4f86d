#include "bridge/poll/port_reconnector.h"

#include "bridge/base/log.h"

namespace meterbridge::poll {
namespace {

constexpr Duration reopen_interval = 500ms;
/// An adapter may take writes and never read again, and a gateway that has rebooted may ignore its old connection.
constexpr Duration longest_silence = 15s;

}  // namespace

bool PortReconnector::ensure_open(Instant now) {
    if (line_.is_open() || now < retry_at_) return line_.is_open();
    retry_at_ = now + reopen_interval;
    if (const auto error = line_.open()) {
        if (problem_ != error->message) log_error("{}: {} Trying again until it works.", bus_.name, error->message);
        problem_ = error->message;
        return false;
    }
    const auto& port_settings = bus_.port_settings;
    const auto settings =
        port_settings.port.protocol == modbus::Protocol::serial
            ? fmt::format(" at {} {}", port_settings.baud, modbus::serial_format_text(port_settings.serial_format))
            : "";
    log_line(problem_.empty() && ever_open_ ? LogLevel::debug : LogLevel::info,
             fmt::format("{}: opened {}{}", bus_.name, port_settings.port.text, settings));
    problem_.clear();
    ever_open_ = true;
    heard_at_ = now;
    return true;
}

void PortReconnector::note(modbus::ReplyStatus status, Instant now) {
    if (modbus::is_reply(status)) {
        heard_at_ = now;
        ever_heard_ = true;
        retry_at_ = now;  // some gateways hang up after every exchange
    } else if (status == modbus::ReplyStatus::timeout && now - heard_at_ > longest_silence) {
        line_.close();
    }
}

std::string PortReconnector::advice() const {
    if (ever_heard_) return "check its power, its wiring and its address";
    const auto& port_settings = bus_.port_settings;
    const auto other_mode = [&](std::string_view scheme, std::string_view kind) {
        return fmt::format("if the gateway {}, use {}://{}; else check its", kind, scheme,
                           format_endpoint(port_settings.port.endpoint));
    };
    const auto first =
        port_settings.port.protocol == modbus::Protocol::modbus_tcp     ? other_mode("rtu+tcp", "is transparent")
        : port_settings.port.protocol == modbus::Protocol::rtu_over_tcp ? other_mode("tcp", "speaks Modbus TCP")
                                                                        : "check the";
    return fmt::format(
        "nothing on {} has ever answered{}: {} baud ({}) and parity ({}), the address, and the wiring (try swapping A "
        "and B), or run `meterbridge scan`",
        bus_.name, line_.noise_bytes() > 0 ? ", though garbled bytes arrive" : "", first, port_settings.baud,
        modbus::serial_format_text(port_settings.serial_format));
}

}  // namespace meterbridge::poll
