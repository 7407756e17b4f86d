// `meterbridge doctor`: watches one meter for a while, checks its readings against physics, and prints the findings.

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>

#include "bridge/cli/progress.h"
#include "bridge/cli/target.h"
#include "bridge/commissioning/doctor/doctor.h"
#include "bridge/commissioning/doctor/wording.h"
#include "bridge/commissioning/finding_json.h"
#include "bridge/config/listening.h"
#include "bridge/docgen/manual.h"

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
    // Spread about 400 samples over a long watch, to leave the bus mostly free.
    const auto interval = std::clamp<Duration>(options.watch / 400, 200ms, 24h);
    const auto start = steady_now();
    ProgressBar bar(options.target.line.trace);
    auto sample_start = start;
    while (true) {
        const bool sampled = doctor.observe();
        if (!sampled || doctor.has_seen_enough()) break;
        const auto left = start + options.watch - steady_now();
        if (left <= 0s && doctor.sample_count() >= commissioning::Watch::min_samples) break;
        if (left > 0s) bar.show(1 - to_seconds(left) / to_seconds(options.watch), left, "watching; Ctrl-C reports now");
        const bool interrupted = stop_signal().wait_until(std::min(sample_start + interval, start + options.watch));
        if (interrupted) break;
        sample_start = steady_now();
    }
    return doctor.sample_count() > 0;
}

void print_findings_json(const config::BusDevice& device, const commissioning::Findings& findings) {
    using nlohmann::ordered_json;
    const ordered_json json{{"device", device.name()},
                            {"model", device.settings.model},
                            {"findings", commissioning::findings_json(findings)}};
    // Invalid UTF-8 is replaced, because by default `dump` throws on it.
    fmt::print("{}\n", json.dump(-1, ' ', false, ordered_json::error_handler_t::replace));
}

/// Joins the findings that say the same, such as that there is too little load.
commissioning::Findings without_repeats(const commissioning::Findings& findings) {
    commissioning::Findings distinct;
    for (const auto& finding : findings) {
        const auto same = std::ranges::find(distinct, finding.detail, &commissioning::Finding::detail);
        if (same == distinct.end() || same->advice != finding.advice) {
            distinct.push_back(finding);
        } else {
            same->title += "; " + finding.title;
        }
    }
    return distinct;
}

void print_findings(const config::BusDevice& device, const commissioning::Findings& findings) {
    const auto print_wrapped = [](const std::string& text, const std::string& indent) {
        fmt::print("{}", docgen::word_wrapped(printable(text), indent, 100 - indent.size()));
    };
    const std::string indent(10, ' ');
    fmt::print("{}: {} at address {}\n\n", device.name(), device.register_map->model.title, device.settings.address);
    // One cause often shows in several checks. Its cure is printed once.
    std::map<std::string, std::string> titles_by_cure;
    for (const auto& finding : without_repeats(findings)) {
        print_wrapped(finding.title + ": " + finding.detail, fmt::format("  {:<8}", verdict_word(finding.verdict)));
        if (finding.advice.empty()) continue;
        const auto line = describe_settings(finding.settings);
        const auto [first, is_new] = titles_by_cure.emplace(finding.advice + line, finding.title);
        print_wrapped(is_new ? finding.advice : fmt::format("As for {} above.", in_quotes(first->second)),
                      indent + "-> ");
        // Not wrapped, so that it can be copied.
        if (is_new && !line.empty()) fmt::print("{}   {}\n", indent, printable(line));
        if (finding.needs_seconds > 0) {
            const auto time = from_seconds(std::min(finding.needs_seconds, to_seconds(24h * 3650)));
            fmt::print("{}   To wait that long, add --watch {}.\n", indent, format_duration(time));
        }
        fmt::print("\n");
    }
    fmt::print("{}{}\n", findings.back().advice.empty() ? "\n" : "", commissioning::overall_verdict(findings));
}

Exit examine_device(const DoctorOptions& options) {
    const auto target = find_target(options.target);
    if (!target) return Exit::usage;
    if (target->is_listen_only()) {
        return fail(Exit::usage,
                    config::listen_only_refusal(target->bus.settings.name) +
                        "; the doctor must ask the meter itself, but `meterbridge read` shows what is heard");
    }
    const auto& device = *target->device;
    const auto client = open_line(*target, options.target.line.trace);
    if (!client) return fail(Exit::failed, client.error().message);
    const Clock clock;
    auto reader = commissioning::make_reader(**client, target->bus.settings.port_settings, *target->device, clock);
    if (const auto error = reader.ping(device, config::wire_cost(target->bus, device)))
        return fail(Exit::failed, device.name() + ": " + error->message);
    model::Catalog catalog(target->folders);
    commissioning::RegisterCache cache(reader, config::wire_cost(target->bus, device));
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
    auto* command = add_subcommand(app, "doctor", "Check a meter's wiring and readings, and say what to change",
                                   [options] { return examine_device(*options); });
    add_target_options(*command, options->target);
    add_duration_option(*command, "--watch", options->watch, "The longest to watch the energy counter (default: 90s)");
    command->add_flag("--json", options->json, "Print the findings as JSON");
    command->footer(
        "It only reads, and needs a load on the meter. The exit status is 1 if it finds a fault.\n"
        "  meterbridge doctor --config meterbridge.yaml --device main");
}

}  // namespace meterbridge::cli
