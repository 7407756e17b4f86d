#include <algorithm>
#include <cmath>
#include <utility>

#include "tests/simulation/oracle/energy_rules.h"
#include "tests/simulation/oracle/oracle.h"

namespace meterbridge::seeded {

namespace {

/// Follows a meter's reads in order, whether their values reached the broker at once or through the backlog.
class EnergyAudit {
public:
    EnergyAudit(const Record& record, const MeterRecord& meter, Verdict& verdict)
        : record_(record), meter_(meter), reads_(meter.counter_reads), rules_(record, meter), verdict_(verdict) {}

    void check_reads() {
        for (size_t index = 0; index < reads_.size(); ++index) {
            const auto& read = reads_[index];
            if (read.raw) check_raw(index);
            if (read.continuous) {
                check_continuous(index);
            } else if (read.totals_delivered && last_ && read.glitch == 0) {
                check_null(index);
            }
            unknowable_excess_.push_back(excess_);
        }
        if (!last_) verdict_.fail(record_.end, "{}: no continuous value was ever published", meter_.plan.name);
    }

    /// Home Assistant adds up the changes of a `total_increasing` sensor, but takes a fall of over 10% for a new cycle
    /// that began at 0.
    void check_what_home_assistant_books() {
        const auto& values = meter_.state_values;
        double booked = 0;
        for (size_t index = 1; index < values.size(); ++index) {
            const auto before = values[index - 1].continuous;
            const auto& [at, value, read] = values[index];
            booked += value < 0.9 * before ? value : value - before;
            const auto latest = read ? *read : last_read_before(at);
            const auto used = reads_[latest].counted - reads_[values.front().read.value_or(0)].counted;
            ++verdict_.checks["energy: booked by Home Assistant"];
            if (booked > used + unknowable_excess_[latest] + rules_.tolerance(0, latest)) {
                return verdict_.fail(at, "{}: Home Assistant has booked {:.4f} kWh, but only {:.4f} were used",
                                     meter_.plan.name, booked, used);
            }
        }
    }

private:
    size_t last_read_before(Instant time) const {
        return static_cast<size_t>(std::ranges::upper_bound(reads_, time, {}, &CounterRead::at) - reads_.begin()) - 1;
    }

    void check_raw(size_t index) {
        const auto& read = reads_[index];
        const auto previous = std::exchange(last_raw_, index);
        ++verdict_.checks["energy: raw readings"];
        const auto error = std::abs(*read.raw - read.shown) - (read.stepped_back ? read.step : 0);
        if (error > rules_.tolerance(index, index))
            verdict_.fail(read.at, "{}: the meter showed {}, but {} was published", meter_.plan.name, read.shown,
                          *read.raw);
        if (read.glitch == 0) return;
        const auto may_follow = [&](std::optional<size_t> from) {
            return from && rules_.may_believe_glitch(*from, index);
        };
        if (may_follow(last_) || may_follow(previous)) {
            ++verdict_.checks["allowed: a glitch that cannot be told from the truth"];
        } else {
            verdict_.fail(read.at, "{}: the glitch {} was published", meter_.plan.name, *read.raw);
        }
    }

    void check_null(size_t index) {
        ++verdict_.checks["energy: null values"];
        if (rules_.must_believe(*last_, index))
            verdict_.fail(reads_[index].at, "{}: the continuous value is null for no reason", meter_.plan.name);
    }

    void check_continuous(size_t index) {
        const auto& read = reads_[index];
        if (const auto previous = std::exchange(last_, index)) return check_gain(*previous, index);
        if (std::abs(*read.continuous - read.shown) > rules_.tolerance(index, index))
            verdict_.fail(read.at, "{}: the continuous value does not start at the reading", meter_.plan.name);
    }

    void check_gain(size_t from, size_t to) {
        const auto& last = reads_[from];
        const auto& read = reads_[to];
        const auto gain = *read.continuous - *last.continuous;
        const auto use = read.counted - last.counted;
        const auto tolerance = rules_.tolerance(from, to);
        const auto allowed = rules_.allowed_gain(from, to);
        const bool is_plain_use = allowed.rule.empty();
        if (!is_plain_use) waiting_ += rules_.may_wait_for(from, to, waiting_);

        // A reading that is a step too low leaves the continuous value that step behind, for as long as it lasts.
        const auto step_back = read.stepped_back ? read.step : 0;
        const auto least = std::max(allowed.least - waiting_ - step_back, std::min(allowed.least, 0.0));
        const auto behind = last.stepped_back ? last.step : 0;
        const auto most = allowed.most + behind + (rules_.may_regain(from, to) ? missed_ + doubtful_ : 0);
        if (gain < least - tolerance || gain > most + tolerance) {
            verdict_.fail(read.at,
                          "{}: the continuous value went from {} to {}, but may gain only {:.4f} to {:.4f} kWh{}",
                          meter_.plan.name, *last.continuous, *read.continuous, least, most,
                          is_plain_use ? "" : fmt::format(" after {}", allowed.rule));
        }

        const auto regained = std::clamp(gain - allowed.most - behind, 0.0, missed_);
        const auto beyond_use = std::max(gain - use - regained, 0.0);
        if (regained > tolerance) missed_ -= regained;  // or rounding errors would add up
        if (is_plain_use) {
            const bool is_exact = std::abs(gain - use) <= tolerance;
            ++verdict_.checks[is_exact ? "energy: exact gains" : "allowed: a counter that is catching up"];
            if (gain > tolerance) waiting_ = 0;
            if (rules_.may_regain(from, to)) excess_ += std::min(beyond_use, doubtful_);
        } else {
            ++verdict_.checks["allowed: " + std::string(allowed.rule)];
            excess_ += beyond_use + step_back + tolerance;
            missed_ += std::max(use + behind - gain, 0.0);
            if (rules_.downtime_is_unknown(from, to)) doubtful_ = std::max(allowed.most - std::max(gain, use), 0.0);
        }
        // It may only have been raised to the last value that the broker has, and then waits for the counter.
        if (regained > tolerance) waiting_ += regained;
    }

    const Record& record_;
    const MeterRecord& meter_;
    const std::vector<CounterRead>& reads_;
    EnergyRules rules_;
    Verdict& verdict_;

    std::optional<size_t> last_;      ///< the last read with a continuous value
    std::optional<size_t> last_raw_;  ///< the last read whose own value was published
    double waiting_ = 0;   ///< the use that the continuous value may miss while the counter catches up after a fall
    double missed_ = 0;    ///< the use that it has missed at jumps
    double doubtful_ = 0;  ///< a jump during a reboot, which may look like use once the clock has been corrected
    double excess_ = 0;    ///< what it has gained beyond the use, in the ways that cannot be known
    std::vector<double> unknowable_excess_;  ///< `excess_` as it was after each read
};

}  // namespace

void check_energy(const Record& record, const MeterRecord& meter, Verdict& verdict) {
    EnergyAudit audit(record, meter, verdict);
    audit.check_reads();
    audit.check_what_home_assistant_books();
}

}  // namespace meterbridge::seeded
