#pragma once

// What a master opens or connects to.

#include <filesystem>
#include <memory>

#include "bridge/modbus/port_settings.h"

namespace meterbridge::sim {

/// A raw pseudo-terminal that outlives the masters which open and close it, as a serial port does.
class PseudoTerminal {
public:
    /// `link`, unless empty, points at it for as long as it exists.
    static Expected<std::unique_ptr<PseudoTerminal>> open(const std::filesystem::path& link);
    PseudoTerminal() = default;
    PseudoTerminal(const PseudoTerminal&) = delete;
    ~PseudoTerminal();

    std::string path() const { return link_.empty() ? device_ : link_.string(); }
    /// The meters' end.
    Descriptor duplicate() const;
    /// Readable when a master has opened or closed the port; then call `was_reopened`.
    int watcher() const { return watcher_.get(); }
    bool was_reopened() const;
    /// Call it when a master has sent something. Gives the speed that the master has set.
    int note_request() const;

private:
    Descriptor ours_;
    Descriptor theirs_;  ///< held, so that our end does not hang up between masters
    Descriptor watcher_;
    std::string device_;
    std::filesystem::path link_;
};

/// Like `parse_port` for TCP, but it takes port 0 for any free one.
Expected<modbus::Port> parse_listen_address(std::string_view text);

}  // namespace meterbridge::sim
