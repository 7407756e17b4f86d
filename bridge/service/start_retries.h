#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "bridge/base/clock.h"

namespace meterbridge::service {

/// Keeps the service running when one of its parts cannot start for lack of a thread or a file descriptor, and says
/// when to try that part again.
class StartRetries {
public:
    explicit StartRetries(const Clock& clock) : clock_(clock) {}

    /// Calls `start`, which throws std::system_error if it meets a limit. `part` names what it starts, such as `http`.
    /// Returns the cause and the cure of a failure, except when it only repeats the part's last failure.
    std::optional<std::string> try_start(const std::string& part, const std::function<void()>& start);

    /// When to try the failed parts again; Instant::max() if there are none.
    Instant retry_at() const { return retry_at_; }
    /// Whether it is time for that. The caller must then call `try_start` for every part that is not running.
    bool take_due_retry();
    /// Forgets all failures, because a reload has changed which parts there are.
    void clear();

private:
    const Clock& clock_;
    Instant retry_at_ = Instant::max();
    std::map<std::string, std::string> failures_;  ///< the last one of each part that is not running
};

}  // namespace meterbridge::service
