#pragma once

#include <string>
#include <string_view>
#include <thread>

#include "bridge/base/descriptor.h"

namespace meterbridge::service {

/// Tells systemd how the service is, by the datagrams of sd_notify(3); libsystemd would cost memory for no more than
/// that. Without $NOTIFY_SOCKET it does nothing.
class SystemdNotifier {
public:
    SystemdNotifier();

    /// `status` is the line that `systemctl status` shows.
    void ready(std::string_view status) const;
    void reloading() const;
    void stopping() const;
    void alive() const;

    /// How often `alive` is due.
    Duration alive_interval() const { return watchdog_ > 0s ? watchdog_ / 4 : 1h; }

private:
    void send(std::string_view message) const;

    std::string address_;
    Descriptor socket_;
    Duration watchdog_ = 0s;
};

}  // namespace meterbridge::service
