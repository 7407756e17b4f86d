#pragma once

#include <string>

#include "bridge/config/resolved_config.h"
#include "bridge/modbus/client.h"

namespace meterbridge::poll {

/// Keeps a bus's serial port or gateway connection open. It retries without limit, and logs an error only when the
/// error differs from the previous one.
class PortReconnector {
public:
    PortReconnector(config::BusSettings bus, modbus::ModbusClient& client) : bus_(std::move(bus)), client_(client) {}

    void rename(std::string bus_name) { bus_.name = std::move(bus_name); }

    /// Opens the port if it is closed and the next attempt is due. Returns whether the port is open.
    bool ensure_open(Instant now);
    Instant retry_at() const { return retry_at_; }
    /// The error from the last attempt to open the port. It is empty while the port is open, and stays empty after a
    /// disconnection until an attempt to reopen has failed.
    const std::string& problem() const { return problem_; }

    /// Records the outcome of a request. Closes the port after a long time without any reply, so that it is reopened.
    void record_outcome(const modbus::Reply& reply, Instant now);
    /// Records that the gateway has sent a late reply, which shows that the connection works.
    void record_sign_of_life(Instant now);
    /// Tells the user what to check when a device does not answer.
    std::string advice() const;

private:
    config::BusSettings bus_;
    modbus::ModbusClient& client_;
    std::string problem_;
    Instant retry_at_;
    Instant last_reply_at_;         ///< or when the port was opened, if that is later
    int fruitless_reopenings_ = 0;  ///< since the last reply
    bool ever_replied_ = false;
    bool ever_open_ = false;
};

}  // namespace meterbridge::poll
