#include "tests/simulation/report.h"

#include <algorithm>
#include <span>

namespace meterbridge::seeded {

namespace {

std::string describe(const CounterRead& read) {
    const auto published = [](bool delivered, std::optional<double> value) -> std::string {
        if (value) return fmt::format("{}", *value);
        return delivered ? "null" : "nothing";
    };
    return fmt::format(" shows {:.4f} on level {}{}; true use {:.4f}; published {}, continuous {}, today {}",
                       read.shown, read.level, read.glitch > 0 ? ", a glitch" : "", read.counted,
                       published(read.delivered, read.raw), published(read.totals_delivered, read.continuous),
                       published(read.totals_delivered, read.today));
}

/// The history, together with what the meters saw.
std::vector<HistoryLine> whole_history(const Record& record) {
    auto lines = record.history;
    for (const auto& meter : record.meters) {
        const auto& name = meter.plan.name;
        for (const auto& read : meter.counter_reads) lines.push_back({read.at, name + describe(read)});
        for (size_t relay = 0; relay < relays_per_meter; ++relay) {
            for (const auto& write : meter.relays.at(relay).writes) {
                lines.push_back(
                    {write.at, fmt::format("{}/relay_{} is sent {}{}", name, relay + 1, write.on ? "ON" : "OFF",
                                           write.ruled_out ? ", and rules the write out" : "")});
            }
            for (const auto& move : meter.relays.at(relay).moves)
                lines.push_back(
                    {move.at, fmt::format("{}/relay_{} moves to {}", name, relay + 1, move.on ? "ON" : "OFF")});
        }
    }
    std::ranges::stable_sort(lines, {}, &HistoryLine::at);
    return lines;
}

void add_tally(Tally& sums, const Tally& tally) {
    for (const auto& [name, count] : tally) sums[name] += count;
}

std::string tally_text(std::string_view title, const Tally& tally) {
    auto text = fmt::format("\n{}\n", title);
    for (const auto& [name, count] : tally) text += fmt::format("{:>12}  {}\n", count, name);
    return text;
}

}  // namespace

std::string failure_story(const Record& record, const Violation& violation, size_t line_count) {
    auto text = configuration_text(record.site, "FOLDER");
    for (const auto& meter : record.site.meters) {
        text += fmt::format("\n# {}.yaml: draws up to {} kW, and updates its counter every {} s\n{}", meter.name,
                            meter.peak_kw, to_seconds(meter.updates_every), mapping_text(meter));
    }
    const auto lines = whole_history(record);
    const auto end = std::ranges::upper_bound(lines, violation.at + 2s, {}, &HistoryLine::at);
    const auto before = std::span(lines.begin(), end);
    text += "\n   seconds\n";
    for (const auto& line : before.last(std::min(line_count, before.size())))
        text += fmt::format("{:10.3f} {}\n", to_seconds(line.at - record.start), line.text);
    return text + "\n";
}

std::string failure_line(uint64_t seed, const Record& record, const Violation& violation) {
    return fmt::format("SIMULATION_SEED={} fails at {:.3f} s: {}\n", seed, to_seconds(violation.at - record.start),
                       violation.text);
}

void Totals::add(const Record& record, const Verdict& verdict) {
    simulated_time_ += record.end - record.start;
    ++sizes_["seeds"];
    sizes_["seeds with a violation"] += verdict.violations.empty() ? 0 : 1;
    sizes_["commands"] += std::ssize(record.commands);
    for (const auto& meter : record.meters)
        sizes_["reads of live and energy"] += std::ssize(meter.live_reads) + std::ssize(meter.counter_reads);
    add_tally(faults_, record.faults);
    add_tally(checks_, verdict.checks);
}

std::string Totals::text() const {
    return tally_text(fmt::format("{:.1f} simulated days", to_seconds(simulated_time_) / (24 * 3600)), sizes_) +
           tally_text("Incidents", faults_) + tally_text("Checks", checks_);
}

}  // namespace meterbridge::seeded
