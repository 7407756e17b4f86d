#pragma once

#include <mutex>
#include <optional>
#include <set>
#include <string>

#include "bridge/base/log.h"
#include "bridge/modbus/driver_settings.h"
#include "bridge/modbus/serial_adapter.h"

namespace meterbridge::modbus {

/// What this process has learnt about one serial port's path, and has already logged about it. The port is closed and
/// opened many times, by retries, reloads and `scan`, so this outlives the SerialPort. Any thread may call it.
class PortHistory {
public:
    explicit PortHistory(std::string path, SystemFolders folders = {})
        : path_(std::move(path)), folders_(std::move(folders)) {}

    /// The process's one history of `path`.
    static PortHistory& of(const std::string& path);

    /// Remembers which adapter this is, and logs what is wrong with its name and who else uses it. `was_exclusive`
    /// says that the port was already in exclusive mode (TIOCEXCL), which does not keep root out.
    void record_opening(bool was_exclusive, Instant now);
    /// Remembers and logs the settings that the driver has not taken.
    void record_settings(const SerialFormat& actual_format, const SettingsMismatch& mismatch);

    /// For a port that is gone: what has become of its adapter. Empty if nothing is known.
    std::string missing_advice();
    /// For a port that is locked: the programs that use it. Empty if none can be seen.
    std::string lock_holders(Instant now);

    /// The format that the port really had when it was last opened.
    std::optional<SerialFormat> actual_format() const;
    /// Why meters cannot answer on this port as it was last opened, with the cure. Empty if no reason is known.
    std::string cause_of_silence() const;

private:
    void log_once(LogLevel level, const std::string& text);
    void check_name();
    void check_other_users(bool was_exclusive);

    std::string path_;
    SystemFolders folders_;
    mutable std::mutex mutex_;
    std::optional<SerialAdapter> adapter_;
    /// The adapter that another one has taken the path from. It may come back under a new name much later.
    std::optional<SerialAdapter> displaced_adapter_;
    std::optional<SerialFormat> actual_format_;
    std::string cause_of_silence_;
    std::set<std::string> logged_;
    Instant check_users_at_ = Instant::min();
    Instant find_lock_holders_at_ = Instant::min();
    std::string lock_holders_;
};

}  // namespace meterbridge::modbus
