#include <algorithm>
#include <cmath>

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
            } else if (read.totals_delivered && last_ && read.glitch == 0 && !read.stepped_back) {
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
        ++verdict_.checks["energy: raw readings"];
        const auto error = std::abs(*read.raw - read.shown) - (read.stepped_back ? read.step : 0);
        if (error > rules_.tolerance(index, index))
            verdict_.fail(read.at, "{}: the meter showed {}, but {} was published", meter_.plan.name, read.shown,
                          *read.raw);
        if (read.glitch == 0) return;
        if (last_ && rules_.may_believe_glitch(*last_, index)) {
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
        if (!last_) {
            last_ = index;
            if (std::abs(*read.continuous - read.shown) <= rules_.tolerance(index, index)) return;
            return verdict_.fail(read.at, "{}: the continuous value does not start at the reading", meter_.plan.name);
        }
        const auto& last = reads_[*last_];
        const auto gain = *read.continuous - *last.continuous;
        const auto use = read.counted - last.counted;
        auto allowed = rules_.allowed_gain(*last_, index);
        if (!allowed.rule.empty()) waiting_ += rules_.may_wait_for(*last_, index, waiting_);
        // A reading that is a step too low leaves the continuous value up to that step behind, for as long as it lasts.
        const auto shortfall = waiting_ + (read.stepped_back ? read.step : 0);
        const auto least = allowed.least - shortfall > 0 ? allowed.least - shortfall : std::min(allowed.least, 0.0);
        const bool clock_stepped = record_.clock_steps.any_in(last.at - 6s, read.at + 2s);
        const auto most = allowed.most + behind_ + (clock_stepped ? hidden_use_ : 0);
        const auto tolerance = rules_.tolerance(*last_, index);
        const auto rule =
            allowed.rule.empty() && gain < use - tolerance ? "a counter that is catching up" : allowed.rule;
        ++verdict_.checks[rule.empty() ? "energy: exact gains" : "allowed: " + std::string(rule)];
        if (gain < least - tolerance || gain > most + tolerance) {
            verdict_.fail(read.at,
                          "{}: the continuous value went from {} to {}, but may gain only {:.4f} to {:.4f} kWh{}",
                          meter_.plan.name, *last.continuous, *read.continuous, least, most,
                          allowed.rule.empty() ? "" : fmt::format(" after {}", allowed.rule));
        }
        if (!allowed.rule.empty()) excess_ += std::max(gain - use, 0.0) + tolerance;
        if (gain > tolerance && allowed.rule.empty()) waiting_ = 0;
        if (rules_.downtime_is_unknown(*last_, index)) {
            hidden_use_ = std::max(hidden_use_, allowed.most - gain);
        } else if (clock_stepped) {
            hidden_use_ -= std::clamp(gain - allowed.most, 0.0, hidden_use_);
        }
        behind_ = read.stepped_back ? std::clamp(behind_ + use - gain, 0.0, read.step) : 0;
        if (read.stepped_back && !allowed.rule.empty()) {
            behind_ = read.step;  // the new level seems a step lower than it is
            excess_ += read.step;
        }
        last_ = index;
    }

    const Record& record_;
    const MeterRecord& meter_;
    const std::vector<CounterRead>& reads_;
    EnergyRules rules_;
    Verdict& verdict_;

    std::optional<size_t> last_;  ///< the last read with a continuous value
    double behind_ = 0;           ///< what the continuous value has yet to gain after a rounding error
    double waiting_ = 0;          ///< the use that it may miss while the counter catches up after a fall
    double hidden_use_ = 0;  ///< what it has missed for a wrong clock, and may still gain when the clock is corrected
    double excess_ = 0;      ///< what it has gained beyond the use, in the ways that cannot be known
    std::vector<double> unknowable_excess_;  ///< `excess_` as it was after each read
};

}  // namespace

void check_energy(const Record& record, const MeterRecord& meter, Verdict& verdict) {
    EnergyAudit audit(record, meter, verdict);
    audit.check_reads();
    audit.check_what_home_assistant_books();
}

}  // namespace meterbridge::seeded
