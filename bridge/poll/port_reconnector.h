#pragma once

#include <string>

#include "bridge/config/resolved_config.h"
#include "bridge/modbus/client.h"

namespace meterbridge::poll {

/// Keeps a bus's line open: retries for ever, and logs changes rather than attempts.
class PortReconnector {
public:
    PortReconnector(config::BusSettings bus, modbus::ModbusClient& line) : bus_(std::move(bus)), line_(line) {}

    /// Opens the line if it is closed and an attempt is due. Whether it is open.
    bool ensure_open(Instant now);
    Instant retry_at() const { return retry_at_; }
    /// Why it is not open. Empty while it is, and after a first loss until reopening has failed.
    const std::string& problem() const { return problem_; }

    void note(modbus::ReplyStatus status, Instant now);
    /// What to check when a device does not answer.
    std::string advice() const;

private:
    config::BusSettings bus_;
    modbus::ModbusClient& line_;
    std::string problem_;
    Instant retry_at_;
    Instant heard_at_;  ///< or when it was opened
    bool ever_heard_ = false;
    bool ever_open_ = false;
};

}  // namespace meterbridge::poll
