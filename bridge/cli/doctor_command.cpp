#include <fmt/core.h>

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

/// Samples until the watch ends, nothing is left to learn or Ctrl-C is pressed. False if there is no sample.
bool watch_meter(commissioning::Doctor& doctor, const DoctorOptions& options) {
    constexpr size_t fewest = 3;
    // A long watch keeps a bounded number of samples.
    const auto interval = std::clamp<Duration>(options.watch / 400, 200ms, 24h);
    const auto start = steady_now();
    ProgressBar bar(options.target.line.trace);
    for (auto began = start; doctor.observe() && !doctor.has_seen_enough(); began = steady_now()) {
        const auto left = start + options.watch - steady_now();
        if (left <= 0s && doctor.sample_count() >= fewest) break;
        if (left > 0s) bar.show(1 - to_seconds(left) / to_seconds(options.watch), left, "watching; Ctrl-C reports now");
        if (stop_signal().wait_until(std::min(began + interval, start + options.watch))) break;
    }
    return doctor.sample_count() > 0;
}

std::string verdict_word(commissioning::Verdict verdict) {
    return verdict == commissioning::Verdict::sound    ? "ok"
           : verdict == commissioning::Verdict::faulty ? "fault"
                                                       : "unsure";
}

void print_findings_json(const config::BusDevice& device, const commissioning::Findings& findings) {
    Strings objects;
    for (const auto& finding : findings) {
        objects.push_back(fmt::format(R"({{"check":{},"verdict":"{}","detail":{},"cure":{}}})",
                                      model::json_string(finding.check), verdict_word(finding.verdict),
                                      model::json_string(finding.detail),
                                      finding.cure.empty() ? "null" : model::json_string(finding.cure)));
    }
    fmt::print(R"({{"device":{},"model":{},"findings":[{}]}})"
               "\n",
               model::json_string(device.name()), model::json_string(device.settings.model), joined(objects, ","));
}

void print_findings(const config::BusDevice& device, const commissioning::Findings& findings) {
    fmt::print("{}: {} at address {}\n", device.name(), device.register_map->model.title, device.settings.address);
    for (const auto& finding : findings) {
        fmt::print("  {:<7} {}: {}\n", verdict_word(finding.verdict), finding.check, printable(finding.detail));
        if (!finding.cure.empty()) fmt::print("          -> {}\n", printable(finding.cure));
    }
    const auto count = [&](commissioning::Verdict verdict) {
        return std::ranges::count(findings, verdict, &commissioning::Finding::verdict);
    };
    fmt::print("Faults: {}. Could not tell: {}. Agree: {}.\n", count(commissioning::Verdict::faulty),
               count(commissioning::Verdict::unknown), count(commissioning::Verdict::sound));
}

Exit examine_device(const DoctorOptions& options) {
    const auto target = find_target(options.target);
    if (!target) return Exit::usage;
    const auto& device = *target->device;
    const auto line = open_line(*target, options.target.line.trace, "stop it while the doctor looks");
    if (!line) return fail(Exit::failed, line.error().message);
    const Clock clock;
    commissioning::DeviceReader reader(**line, device.settings.address, target->retry_policy(), clock);
    if (const auto error = reader.ping(*device.register_map))
        return fail(Exit::failed, device.name() + ": " + error->message);
    model::Catalog catalog(target->folders);
    commissioning::RegisterCache cache(reader, poll::wire_cost(target->bus, device));
    commissioning::Doctor doctor(target->device, cache, catalog, clock);
    const bool sampled = watch_meter(doctor, options);
    const auto lost = stop_signal().raised() && sampled ? std::nullopt : cache.failure();
    if (lost) fail(Exit::failed, device.name() + ": " + lost->message);
    if (!sampled) return Exit::failed;
    stop_signal().lower();
    if (!lost) cache.resume();
    const auto findings = doctor.conclude();
    (options.json ? print_findings_json : print_findings)(device, findings);
    return lost || std::ranges::count(findings, commissioning::Verdict::faulty, &commissioning::Finding::verdict) > 0
               ? Exit::failed
               : Exit::done;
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
