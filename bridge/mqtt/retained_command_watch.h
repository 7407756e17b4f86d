#pragma once

#include <set>

#include "bridge/mqtt/client.h"

namespace meterbridge::mqtt {

/// Finds out whether commands are being published with retain, so that the user can be warned once.
///
/// The broker clears the retain flag when it passes a live message on. Asking it not to (Retain As Published) would
/// make live commands look like replays, which must never be carried out. So soon after a command the session
/// subscribes again instead. If the broker then replays that command, it was retained.
class RetainedCommandWatch {
public:
    void on_live_command(const IncomingMessage& command, Instant now);
    /// Returns whether the replayed command has also arrived live. If so, logs the warning.
    bool on_replayed_command(const IncomingMessage& command);

    /// When the session should subscribe to commands again.
    Instant resubscribe_at() const { return resubscribe_at_; }
    void subscribed() { resubscribe_at_ = Instant::max(); }

private:
    std::set<uint64_t> live_commands_;  ///< hashes of their topics and payloads
    Instant resubscribe_at_ = Instant::max();
    bool warned_ = false;
};

/// Advice on a retained command, for the log.
std::string retained_command_advice(const std::string& topic);

}  // namespace meterbridge::mqtt
