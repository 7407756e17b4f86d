#pragma once

#include <optional>

#include "bridge/base/clock.h"

namespace meterbridge::poll {

/// Tells when a transparent gateway has worked off the requests of the bridge's previous run.
///
/// After a restart or a reload, the replies to those requests look like replies to ours. One or two can arrive just
/// when we wait for them, although our own requests are still deep in the gateway's queue, where a write must not wait.
/// Old replies come in a burst. So if anything has been amiss, the gateway must answer promptly for a whole second.
class TakeoverWatch {
public:
    /// A request has timed out, or a reply has come late.
    void on_disturbance() {
        was_disturbed_ = true;
        calm_since_.reset();
    }

    void on_prompt_reply(Instant now) {
        is_over_ |= calm_since_ && (!was_disturbed_ || now - *calm_since_ >= 1s);
        if (!calm_since_) calm_since_ = now;
    }

    bool is_over() const { return is_over_; }

private:
    bool was_disturbed_ = false;
    std::optional<Instant> calm_since_;
    bool is_over_ = false;
};

}  // namespace meterbridge::poll
