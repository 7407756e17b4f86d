#pragma once

// Decides what a scan tries, and in which order. There is no I/O here.

#include <optional>
#include <vector>

#include "bridge/model/catalog.h"

namespace meterbridge::commissioning {

/// What the user asked `meterbridge scan` to search.
struct ScanRequest {
    modbus::PortSettings port_settings;
    /// Whether the user gave the baud rate, and the serial format. A setting that was not given is searched for.
    bool baud_known = false;
    bool format_known = false;
    /// The range of unit addresses, inclusive.
    int first = 1;
    int last = 247;
    /// How long to wait at each address. Zero means a short default wait; late replies are noticed either way.
    Duration timeout{};
    /// Also find meters that stay silent, instead of sending an exception, when asked for a register that they lack.
    bool thorough = false;
    /// Whether advice may name flags. Otherwise it is worded for the set-up page.
    bool on_command_line = true;
    /// The settings of the running bus that has the port, if one does. `keep_to` sets them.
    std::optional<modbus::PortSettings> running_bus;

    /// Adapts the request to a port that a running bus has. The scan then keeps to that bus's baud rate and format,
    /// unless the user gave others or asked for `all_settings`.
    void keep_to(const modbus::PortSettings& bus_settings, bool all_settings);
    /// Whether the scan will use other settings than the running bus's, which cannot poll meanwhile.
    bool pauses_polling() const;
};

/// A range of unit addresses to try at one baud rate and serial format.
struct Stage {
    modbus::PortSettings port_settings;
    int first = 0;
    int last = 0;
};

/// Covers every address at every common baud rate and format and at the rates that the models list, in the order that
/// is likely to find a meter soonest.
std::vector<Stage> plan_stages(const ScanRequest& request, const std::vector<model::RegisterMapPtr>& models);

/// The reads to send to each address. One is normally enough, because nearly every meter answers any read, if only with
/// an exception. A thorough scan adds reads until every model supports at least one of them.
std::vector<modbus::RegisterRange> plan_pings(const std::vector<model::RegisterMapPtr>& models, bool thorough);

}  // namespace meterbridge::commissioning
