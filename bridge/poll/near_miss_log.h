#pragma once

#include <map>
#include <optional>
#include <string>

#include "bridge/config/settings.h"
#include "bridge/modbus/pdu.h"

namespace meterbridge::poll {

/// Remembers the replies that nearly fitted their requests, so that the log can say what is wrong with them.
class NearMissLog {
public:
    /// Takes the outcome of every request. Warns once if an online device, which answers other requests well, keeps
    /// making the same mistake.
    void record(const config::DeviceSettings& device, const modbus::Reply& reply, bool is_online);
    /// What was last wrong with the unit's replies, unless it has sent a valid one since.
    std::optional<std::string> last_fault(uint8_t unit) const;

private:
    std::map<std::pair<uint8_t, modbus::NearMiss::Kind>, int> counts_;  ///< by unit and kind
    std::map<uint8_t, std::string> last_faults_;
};

}  // namespace meterbridge::poll
