#include "bridge/modbus/port_history.h"

#include <map>

#include "bridge/modbus/port_users.h"

namespace meterbridge::modbus {
namespace {

/// Looking through all processes takes milliseconds, and a failing port is opened twice a second.
constexpr Duration min_process_scan_interval = 10s;
constexpr size_t max_remembered_messages = 100;

}  // namespace

PortHistory& PortHistory::of(const std::string& path) {
    static std::mutex mutex;
    static std::map<std::string, PortHistory> histories;
    const std::scoped_lock lock(mutex);
    return histories.try_emplace(path, path).first->second;
}

void PortHistory::log_once(LogLevel level, const std::string& text) {
    if (logged_.size() >= max_remembered_messages) logged_.clear();
    if (!text.empty() && logged_.insert(text).second) log_line(level, text + ".");
}

void PortHistory::record_opening(bool was_exclusive, Instant now) {
    const std::scoped_lock lock(mutex_);
    check_name();
    if (now < check_users_at_) return;
    check_users_at_ = now + min_process_scan_interval;
    check_other_users(was_exclusive);
}

void PortHistory::check_name() {
    if (const auto earlier = displaced_adapter_ ? displaced_adapter_ : adapter_) {
        const auto warning = swapped_adapter_warning(path_, *earlier, folders_);
        log_once(LogLevel::warning, warning);
        displaced_adapter_ = warning.empty() ? std::nullopt : earlier;
    }
    adapter_ = identify_adapter(path_, folders_);
    const auto better = better_port_name(path_, folders_);
    if (better.empty()) return;
    log_once(
        LogLevel::info,
        fmt::format("{} can get another number when the adapter is replugged; set port to {}, which stays the same",
                    path_, better));
}

void PortHistory::check_other_users(bool was_exclusive) {
    auto users = joined(find_port_users(path_, folders_));
    if (users.empty() && was_exclusive) users = "a program that has asked for exclusive use";
    if (!users.empty()) {
        log_once(LogLevel::warning,
                 fmt::format("{} is also open in another program, which can take replies away or send requests of its "
                             "own: {}. A line can have only one master: stop that program, or give it another port",
                             path_, users));
    }
    if (is_kernel_console(adapter_->tty_name, folders_)) {
        log_once(LogLevel::warning,
                 fmt::format("{0} is the system's console, so kernel messages and a login prompt (getty) disturb the "
                             "meters. Remove its console= from the kernel's command line (on a Raspberry Pi, in "
                             "cmdline.txt), run `systemctl mask serial-getty@{1}`, and reboot",
                             path_, adapter_->tty_name));
    }
}

void PortHistory::record_settings(const SerialFormat& actual_format, const SettingsMismatch& mismatch) {
    const std::scoped_lock lock(mutex_);
    actual_format_ = actual_format;
    cause_of_silence_ = mismatch.serious;
    log_once(LogLevel::error, mismatch.serious);
    log_once(LogLevel::warning, mismatch.minor);
}

std::string PortHistory::missing_advice() {
    const std::scoped_lock lock(mutex_);
    check_users_at_ = Instant::min();  // when the port is back, another program may have been the first to open it
    return missing_adapter_advice(path_, adapter_, folders_);
}

std::string PortHistory::lock_holders(Instant now) {
    const std::scoped_lock lock(mutex_);
    if (now >= find_lock_holders_at_) {
        find_lock_holders_at_ = now + min_process_scan_interval;
        lock_holders_ = joined(find_port_users(path_, folders_));
    }
    return lock_holders_;
}

std::optional<SerialFormat> PortHistory::actual_format() const {
    const std::scoped_lock lock(mutex_);
    return actual_format_;
}

std::string PortHistory::cause_of_silence() const {
    const std::scoped_lock lock(mutex_);
    return cause_of_silence_;
}

}  // namespace meterbridge::modbus
