#include "bridge/mqtt/retained_command_watch.h"

#include <algorithm>
#include <utility>

#include "bridge/base/log.h"

namespace meterbridge::mqtt {

namespace {

constexpr Duration resubscribe_delay = 1s;
constexpr size_t max_live_commands = 1000;

uint64_t hash_of(const IncomingMessage& message) { return stable_hash(message.topic + " " + message.payload); }

}  // namespace

std::string retained_command_advice(const std::string& topic) {
    return "publish commands without retain, and clear this one with: mosquitto_pub -r -n -t " + in_quotes(topic);
}

void RetainedCommandWatch::on_live_command(const IncomingMessage& command, Instant now) {
    if (warned_) return;
    if (live_commands_.size() >= max_live_commands) live_commands_.clear();
    live_commands_.insert(hash_of(command));
    resubscribe_at_ = std::min(resubscribe_at_, now + resubscribe_delay);
}

bool RetainedCommandWatch::on_replayed_command(const IncomingMessage& command) {
    if (live_commands_.erase(hash_of(command)) == 0) return false;
    if (std::exchange(warned_, true)) return true;
    log_warning(
        "mqtt: a command on {} was published with retain. A bridged broker can replay such a command later, and it "
        "would be carried out again. Set mqtt.retained_commands to refuse, or {}",
        in_quotes(command.topic), retained_command_advice(command.topic));
    return true;
}

}  // namespace meterbridge::mqtt
