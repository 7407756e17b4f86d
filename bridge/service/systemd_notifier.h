#pragma once

#include <string>
#include <string_view>
#include <thread>

#include "bridge/base/descriptor.h"

namespace meterbridge::service {

/// Reports the service's state to systemd with the datagram protocol of sd_notify(3). The protocol is implemented here
/// because linking libsystemd just for this would cost memory. Does nothing if $NOTIFY_SOCKET is not set.
class SystemdNotifier {
public:
    SystemdNotifier();

    /// `status` is the line that `systemctl status` shows.
    void ready(std::string_view status) const;
    void reloading() const;
    void stopping() const;
    /// Resets systemd's watchdog timer, if the watchdog is enabled.
    void alive() const;

    /// How often to call `alive`.
    Duration alive_interval() const { return watchdog_ > 0s ? watchdog_ / 4 : 1h; }

private:
    void send(std::string_view message) const;

    std::string address_;
    Descriptor socket_;
    Duration watchdog_ = 0s;  ///< the watchdog timeout; zero if there is no watchdog
};

}  // namespace meterbridge::service
