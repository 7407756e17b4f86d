#include <malloc.h>
#include <poll.h>

#include <array>

#include "bridge/base/log.h"
#include "bridge/base/version.h"
#include "bridge/cli/options.h"
#include "bridge/cli/stop_deadline.h"
#include "bridge/control/control_server.h"
#include "bridge/service/service.h"
#include "bridge/service/systemd_notifier.h"

namespace meterbridge::cli {
namespace {

/// The docs promise that the program ends within 2 s of SIGTERM.
constexpr Duration stop_timeout = 1700ms;

struct RunOptions {
    std::string config;
    bool trace = false;
};

std::string config_summary(const config::ResolvedConfig& config) {
    const auto devices = config.devices.size();
    const auto buses = config.buses.size();
    return fmt::format("{} device{} on {} bus{}", devices, devices == 1 ? "" : "s", buses, buses == 1 ? "" : "es");
}

/// Parsing the configuration and its mappings takes far more memory than running them. glibc would keep what has been
/// freed for as long as the service runs.
void return_freed_memory() {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

/// Reads the configuration again, and applies it if it is valid. Returns the line for `systemctl status`.
std::string reload_service(service::Service& service, const RunOptions& options) {
    yaml::Problems problems;
    const auto config = find_config(options.config, problems);
    return_freed_memory();
    for (const auto& warning : problems.warnings()) log_warning("{}", warning);
    for (const auto& error : problems.errors()) log_error("{}", error);
    if (!config) {
        constexpr const char* refusal = "the configuration is faulty, so the one before stays in force";
        log_line(LogLevel::error, refusal);
        return refusal;
    }
    set_log_level(config->settings.log_level);
    service.reload(config);
    return config_summary(*config);
}

/// Handles SIGHUP and feeds systemd's watchdog, until SIGTERM or SIGINT comes.
void serve_until_stopped(service::Service& service, control::ControlServer& control,
                         const service::SystemdNotifier& systemd, const RunOptions& options) {
    const auto& stop = stop_signal();
    const auto& hangup = hangup_signal();
    bool was_alive = true;
    std::array<pollfd, 3> watched{
        {{stop.descriptor(), POLLIN, 0}, {hangup.descriptor(), POLLIN, 0}, {control.descriptor(), POLLIN, 0}}};
    while (true) {
        const auto interval = std::min<Duration>(systemd.alive_interval(), 1h);
        if (::poll(watched.data(), watched.size(), static_cast<int>(interval / 1ms)) < 0)
            stop.wait_until(steady_now() + 100ms);
        if (stop.raised()) return;
        control.accept();
        const bool alive = service.is_alive();
        if (alive) systemd.alive();
        if (std::exchange(was_alive, alive) && !alive)
            log_error("a thread is stuck, perhaps in a serial driver; under systemd, the watchdog restarts the bridge");
        if (!hangup.raised()) continue;
        hangup.lower();
        systemd.reloading();
        systemd.ready(reload_service(service, options));
    }
}

Exit run_service(const RunOptions& options) {
    hangup_signal();  // from here on, a SIGHUP during the start does not end the process
    const StopDeadline deadline(stop_signal(), stop_timeout);
    yaml::Problems problems;
    auto config = find_config(options.config, problems);
    if (!report(problems)) return Exit::usage;
    return_freed_memory();
    set_log_level(options.trace ? std::min(config->settings.log_level, LogLevel::info) : config->settings.log_level);
    log_in_background();
    const auto summary = config_summary(*config);
    log_info("meterbridge {}: {}", program_version, summary);
    {
        auto dependencies = service::real_dependencies(*config, options.trace);
        service::Service service(std::move(config), std::move(dependencies));
        const service::SystemdNotifier systemd;
        control::ControlServer control(service);
        systemd.ready(summary);
        serve_until_stopped(service, control, systemd, options);
        systemd.stopping();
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

}  // namespace meterbridge::cli
