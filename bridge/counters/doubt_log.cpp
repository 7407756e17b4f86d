#include "bridge/counters/doubt_log.h"

#include <utility>

#include "bridge/base/log.h"

namespace meterbridge::counters {

namespace {

constexpr Duration warning_interval = 1h;

}  // namespace

void DoubtLog::log(const config::BusDevice& device, const model::Point& point, const Verdict& verdict,
                   const Level& level) {
    const auto value = format_number(level.value) + " " + point.unit;
    const auto subject = fmt::format("{}: {}", device.name(), point.name);
    const auto change = fmt::format("from {} to {}", format_number(verdict.before.value), value);
    if (verdict.outcome == Outcome::unconfirmed)
        return log_debug("{} went {}, which the next readings must confirm", subject, change);
    if (verdict.outcome == Outcome::stepped_back) {
        if (std::exchange(step_back_logged_, true)) return;
        return log_info("{} stepped back {}. That is taken for the meter's rounding, and is not logged again.", subject,
                        change);
    }
    if (level.at < next_warning_at_) return;
    next_warning_at_ = level.at + warning_interval;
    if (verdict.outcome == Outcome::out_of_range) {
        return log_warning(
            "{} reads {}, which is beyond the counter's range, so it is null. If that lasts, check the model and its "
            "options.",
            subject, value);
    }
    log_warning("{} went {}; it is null until it returns, or the new level has lasted {}.{}", subject, change,
                format_duration(device.settings.counters.confirm_time),
                level.value > verdict.before.value ? " If the load is that large, raise counters.max_power." : "");
}

}  // namespace meterbridge::counters
