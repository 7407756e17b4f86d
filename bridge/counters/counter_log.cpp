#include "bridge/counters/counter_log.h"

#include <utility>

#include "bridge/base/log.h"

namespace meterbridge::counters {

namespace {

constexpr Duration warning_interval = 1h;

}  // namespace

void CounterLog::doubted(const config::BusDevice& device, const model::Point& point, const Verdict& verdict,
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
    const auto advice = fmt::format(" If the load is that large, {} counters.max_power.",
                                    device.settings.counters.max_power ? "raise" : "set");
    log_warning("{} went {}; it is null until the old reading returns, or the new one has lasted {}.{}", subject,
                change, format_duration(device.settings.counters.confirm_time),
                level.value > verdict.before.value ? advice : "");
}

void CounterLog::jumped(const config::BusDevice& device, const model::Point& point, const Verdict& verdict,
                        const Level& level) {
    next_warning_at_ = {};
    log_info("{}: {} {} from {} to {} {}", device.name(), point.name,
             verdict.outcome == Outcome::wrapped ? "has wrapped, with no energy lost,"
                                                 : "has jumped, with no energy booked,",
             format_number(verdict.before.value), format_number(level.value), point.unit);
}

}  // namespace meterbridge::counters
