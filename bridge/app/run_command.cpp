#include <poll.h>

#include "bridge/app/cli.h"
#include "bridge/app/service.h"
#include "bridge/base/log.h"
#include "bridge/base/version.h"

namespace meterbridge {
namespace {

struct RunOptions {
    std::string config;
    bool trace = false;
};

void reload_service(Service& service, const RunOptions& options) {
    Problems problems;
    const auto site = find_site(options.config, problems);
    for (const auto& warning : problems.warnings()) log_warning("{}", warning);
    for (const auto& error : problems.errors()) log_error("{}", error);
    if (!site) return log_error("the configuration is faulty, so the one before stays in force");
    set_log_level(site->settings.log_level);
    service.reload(site);
}

Exit run_service(const RunOptions& options) {
    const auto& stop = stop_signal();
    const auto& hangup = hangup_signal();
    Problems problems;
    auto site = find_site(options.config, problems);
    if (!report(problems)) return Exit::usage;
    set_log_level(options.trace ? std::min(site->settings.log_level, LogLevel::info) : site->settings.log_level);
    log_in_background();
    log_info("meterbridge {}: {} devices on {} buses", program_version, site->devices.size(), site->buses.size());
    {
        Service service(std::move(site), {options.trace, {}});
        while (wait_for(hangup.descriptor(), POLLIN, steady_now() + 1h, &stop) != Waited::interrupted) {
            if (!hangup.raised()) continue;
            hangup.lower();
            reload_service(service, options);
        }
        log_info("stopping");
    }
    finish_log();
    return Exit::done;
}

}  // namespace

void add_run_command(CLI::App& app) {
    const auto options = std::make_shared<RunOptions>();
    auto* command =
        add_subcommand(app, "run", "Run the bridge. SIGHUP reloads the configuration and mappings; SIGTERM stops it.",
                       [options] { return run_service(*options); });
    add_config_option(*command, options->config);
    command->add_flag("--trace", options->trace, "Log every frame, with its meaning");
}

}  // namespace meterbridge
