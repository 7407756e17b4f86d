#pragma once

#include <string>

#include "bridge/base/clock.h"

namespace meterbridge::cli {

/// A progress bar on standard error. On a terminal it is redrawn in place. Otherwise it prints a line every five
/// seconds.
class ProgressBar {
public:
    /// Pass `has_other_output` if other lines are printed meanwhile, as with `--trace`. They would break up a bar that
    /// is redrawn in place.
    explicit ProgressBar(bool has_other_output);
    ProgressBar(const ProgressBar&) = delete;
    ~ProgressBar();

    /// `fraction_done` is from 0 to 1. A call that comes too soon after the last update prints nothing.
    void show(double fraction_done, Duration left, const std::string& activity);
    /// Prints a line that stays, above the bar.
    void print(const std::string& line);

private:
    bool in_place_;
    Instant next_update_;
};

}  // namespace meterbridge::cli
