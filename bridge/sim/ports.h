#pragma once

// The ports on which the simulator serves a Modbus master: a pseudo-terminal, or a TCP address.

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "bridge/base/descriptor.h"
#include "bridge/base/expected.h"
#include "bridge/modbus/port_settings.h"

namespace meterbridge::sim {

/// A pseudo-terminal in raw mode that stands in for a serial port. Modbus masters can open and close it repeatedly.
class PseudoTerminal {
public:
    /// Unless `link` is empty, a symbolic link to the terminal is created there, and removed again by the destructor.
    static Expected<std::unique_ptr<PseudoTerminal>> open(const std::filesystem::path& link);
    PseudoTerminal() = default;
    PseudoTerminal(const PseudoTerminal&) = delete;
    ~PseudoTerminal();

    std::string path() const { return link_.empty() ? device_ : link_.string(); }
    /// A new descriptor for the simulator's end, on which it reads requests and writes replies.
    Descriptor duplicate() const;
    /// A descriptor that becomes readable when a master opens or closes the port. Call `was_reopened` then.
    int watcher() const { return watcher_.get(); }
    /// Consumes the events of `watcher`, and returns whether a master has opened the port since the last call.
    bool was_reopened() const;
    /// Makes sure that the next master can configure the port even if this one is killed. Call it after each request.
    void keep_reopenable() const;
    /// The baud rate that the master has set, or 0 if it cannot be read.
    int baud() const;

private:
    Descriptor simulator_end_;
    Descriptor device_end_;  ///< kept open, or the simulator's end would hang up whenever a master closes the port
    Descriptor watcher_;
    std::string device_;
    std::filesystem::path link_;
};

/// Parses `tcp://HOST:PORT` or `rtu+tcp://HOST:PORT`. Unlike `parse_port`, it accepts port 0, for any free port.
Expected<modbus::Port> parse_listen_address(std::string_view text);

}  // namespace meterbridge::sim
