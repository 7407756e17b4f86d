#include "bridge/poll/near_miss_log.h"

#include "bridge/base/log.h"

namespace meterbridge::poll {

void NearMissLog::record(const config::DeviceSettings& device, const modbus::Reply& reply, bool is_online) {
    if (modbus::is_reply(reply.status)) last_faults_.erase(device.address);
    if (!reply.near_miss) return;
    const auto& near_miss = *reply.near_miss;
    last_faults_[device.address] = near_miss.message;
    if (!is_online) return;
    // Noise spoils a frame now and then on any bus. A write is rare, so it cannot wait for a repetition.
    const int count_to_log = near_miss.kind == modbus::NearMiss::Kind::write_reply ? 1 : 3;
    auto& count = counts_[{device.address, near_miss.kind}];
    if (count == count_to_log) return;
    ++count;
    if (count == count_to_log) log_warning("{}: {}", device.name, near_miss.message);
}

std::optional<std::string> NearMissLog::last_fault(uint8_t unit) const {
    const auto found = last_faults_.find(unit);
    return found == last_faults_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace meterbridge::poll
