// `meterbridge doctor`: watches one meter for a while, checks its readings against physics, and prints the findings.

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "bridge/cli/progress.h"
#include "bridge/cli/target.h"
#include "bridge/commissioning/doctor/doctor.h"

namespace meterbridge::cli {
namespace {

struct DoctorOptions {
    TargetOptions target;
    Duration watch = 90s;
    bool json = false;
};

/// Takes samples until `--watch` has passed, the doctor has seen enough, the meter stops answering or Ctrl-C is
/// pressed. Returns false if there is no sample.
bool watch_meter(commissioning::Doctor& doctor, const DoctorOptions& options) {
    constexpr size_t min_samples = 3;
    // Spread about 400 samples over a long watch, to limit the memory used.
    const auto interval = std::clamp<Duration>(options.watch / 400, 200ms, 24h);
    const auto start = steady_now();
    ProgressBar bar(options.target.line.trace);
    auto sample_start = start;
    while (true) {
        const bool sampled = doctor.observe();
        if (!sampled || doctor.has_seen_enough()) break;
        const auto left = start + options.watch - steady_now();
        if (left <= 0s && doctor.sample_count() >= min_samples) break;
        if (left > 0s) bar.show(1 - to_seconds(left) / to_seconds(options.watch), left, "watching; Ctrl-C reports now");
        const bool interrupted = stop_signal().wait_until(std::min(sample_start + interval, start + options.watch));
        if (interrupted) break;
        sample_start = steady_now();
    }
    return doctor.sample_count() > 0;
}

std::string verdict_word(commissioning::Verdict verdict) {
    switch (verdict) {
        case commissioning::Verdict::ok: return "ok";
        case commissioning::Verdict::fault: return "fault";
        case commissioning::Verdict::unsure: break;
    }
    return "unsure";
}

void print_findings_json(const config::BusDevice& device, const commissioning::Findings& findings) {
    using nlohmann::ordered_json;
    auto list = ordered_json::array();
    for (const auto& finding : findings) {
        list.push_back({{"check", finding.check},
                        {"verdict", verdict_word(finding.verdict)},
                        {"detail", finding.detail},
                        {"cure", finding.advice.empty() ? ordered_json(nullptr) : ordered_json(finding.advice)}});
    }
    const ordered_json json{{"device", device.name()}, {"model", device.settings.model}, {"findings", list}};
    // Invalid UTF-8 is replaced, because by default `dump` throws on it.
    fmt::print("{}\n", json.dump(-1, ' ', false, ordered_json::error_handler_t::replace));
}

void print_findings(const config::BusDevice& device, const commissioning::Findings& findings) {
    fmt::print("{}: {} at address {}\n", device.name(), device.register_map->model.title, device.settings.address);
    const auto& fit = device.settings.fit;
    if (!fit.reverse.numbers.empty() || fit.multiply != model::TransformerRatios())
        fmt::print(
            "  These figures are the meter's own, before reverse and multiply. `read` shows the corrected ones.\n");
    for (const auto& finding : findings) {
        fmt::print("  {:<7} {}: {}\n", verdict_word(finding.verdict), finding.check, printable(finding.detail));
        if (!finding.advice.empty()) fmt::print("          -> {}\n", printable(finding.advice));
    }
    const auto count = [&](commissioning::Verdict verdict) {
        return std::ranges::count(findings, verdict, &commissioning::Finding::verdict);
    };
    fmt::print("Faults: {}. Could not tell: {}. Agree: {}.\n", count(commissioning::Verdict::fault),
               count(commissioning::Verdict::unsure), count(commissioning::Verdict::ok));
}

Exit examine_device(const DoctorOptions& options) {
    const auto target = find_target(options.target);
    if (!target) return Exit::usage;
    const auto& device = *target->device;
    const auto client = open_line(*target, options.target.line.trace);
    if (!client) return fail(Exit::failed, client.error().message);
    const Clock clock;
    auto reader = target->make_reader(**client, clock);
    if (const auto error = reader.ping(*device.register_map))
        return fail(Exit::failed, device.name() + ": " + error->message);
    model::Catalog catalog(target->folders);
    commissioning::RegisterCache cache(reader, poll::wire_cost(target->bus, device));
    commissioning::Doctor doctor(target->device, cache, catalog, clock);
    const bool sampled = watch_meter(doctor, options);
    // Ctrl-C also makes a read fail, but that failure is ignored if there is a sample to report on.
    const auto read_error = stop_signal().raised() && sampled ? std::nullopt : cache.failure();
    if (read_error) fail(Exit::failed, device.name() + ": " + read_error->message);
    if (!sampled) return Exit::failed;
    // Ctrl-C has perhaps raised the stop flag, which makes every read fail. Clear the flag, because `conclude` may read
    // from the meter again.
    stop_signal().lower();
    if (!read_error) cache.clear_failure();
    const auto findings = doctor.conclude();
    if (options.json) {
        print_findings_json(device, findings);
    } else {
        print_findings(device, findings);
    }
    const auto faults = std::ranges::count(findings, commissioning::Verdict::fault, &commissioning::Finding::verdict);
    return read_error || faults > 0 ? Exit::failed : Exit::done;
}

}  // namespace

void add_doctor_command(CLI::App& app) {
    const auto options = std::make_shared<DoctorOptions>();
    auto* command = add_subcommand(app, "doctor", "Check a meter's readings against physics, and name what to change",
                                   [options] { return examine_device(*options); });
    add_target_options(*command, options->target);
    add_duration_option(*command, "--watch", options->watch, "The longest to watch the energy counter (default: 90s)");
    command->add_flag("--json", options->json, "Print the findings as JSON");
    command->footer(
        "It only reads, and needs a load on the meter. The exit status is 1 if it finds a fault.\n"
        "  meterbridge doctor --config meterbridge.yaml --device main");
}

}  // namespace meterbridge::cli
