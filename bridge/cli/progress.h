#pragma once

#include <string>

#include "bridge/base/clock.h"

namespace meterbridge::cli {

/// A progress bar on standard error: redrawn in place on a terminal, and otherwise a line now and then.
class ProgressBar {
public:
    /// With `among_lines`, other output would tear a redrawn line.
    explicit ProgressBar(bool among_lines);
    ProgressBar(const ProgressBar&) = delete;
    ~ProgressBar();

    void show(double share, Duration left, const std::string& doing);

private:
    bool in_place_;
    Instant next_at_;
};

}  // namespace meterbridge::cli
