#include "bridge/cli/service_loop.h"
#include "bridge/cli/stop_deadline.h"

namespace meterbridge::cli {
namespace {

struct RunOptions {
    std::string config;
    bool trace = false;
};

Exit run_service(const RunOptions& options) {
    hangup_signal();  // from here on, a SIGHUP during the start does not end the process
    const StopDeadline deadline(stop_signal(), stop_timeout);
    yaml::Problems problems;
    auto config = find_config(options.config, problems);
    if (!report(problems)) return Exit::usage;
    return run_until_stopped({.file = find_config_file(options.config), .trace = options.trace}, std::move(config));
}

}  // namespace

void add_run_command(CLI::App& app) {
    const auto options = std::make_shared<RunOptions>();
    auto* command = add_subcommand(
        app, "run", "Run the bridge; SIGHUP reloads the configuration and mappings, and SIGTERM stops it",
        [options] { return run_service(*options); });
    add_config_option(*command, options->config);
    command->add_flag("--trace", options->trace, "Log every frame, with its meaning");
}

}  // namespace meterbridge::cli
