#include "bridge/cli/program.h"

#include <fmt/core.h>

#include <csignal>
#include <cstdlib>
#include <exception>

#include "bridge/base/version.h"
#include "bridge/cli/options.h"
#include "bridge/cli/usage_error.h"

namespace meterbridge::cli {
namespace {

void define_command_line(CLI::App& app) {
    app.set_version_flag("-V,--version", fmt::format("meterbridge {}", program_version));
    app.footer(
        "Try it without hardware:  meterbridge demo\n"
        "Set it up in the browser: meterbridge setup --config meterbridge.yaml\n"
        "Help on one command:      meterbridge COMMAND --help\n"
        "Exit status: 0 done, 1 failed at run time, 2 bad usage or configuration.");
    app.require_subcommand(0, 1);
    add_run_command(app);
    add_setup_command(app);
    add_demo_command(app);
    add_check_command(app);
    add_read_command(app);
    add_write_command(app);
    add_health_command(app);
    add_scan_command(app);
    add_doctor_command(app);
    add_models_command(app);
    add_import_command(app);
    add_simulate_command(app);
    add_addon_command(app);
}

}  // namespace

int run_program(int argc, char** argv) {
    // By default these signals kill the process when a peer closes its socket or a file reaches its size limit. When
    // they are ignored, the write fails with an error that the caller can handle.
    for (const int signal : {SIGPIPE, SIGXFSZ}) static_cast<void>(std::signal(signal, SIG_IGN));
    // If these variables are set, the Paho MQTT library connects through the web proxy, even to a local broker and
    // regardless of no_proxy.
    for (const auto* name : {"http_proxy", "https_proxy"}) unsetenv(name);
    try {
        CLI::App app("Reads power meters on Modbus, publishes their values to MQTT and carries out commands.",
                     "meterbridge");
        define_command_line(app);
        try {
            app.parse(argc, argv);  // also runs the subcommand
        } catch (const CLI::RuntimeError& failure) {
            return failure.get_exit_code();
        } catch (const CLI::ParseError& error) {
            // CLI11 also reports --help and --version as a ParseError, with exit code 0.
            if (error.get_exit_code() == 0) return app.exit(error);
            return static_cast<int>(fail(Exit::usage, explain_usage_error(app, error)));
        }
        if (app.get_subcommands().empty()) return static_cast<int>(fail(Exit::usage, app.help()));
        return static_cast<int>(Exit::done);
    } catch (const std::exception& error) {
        return static_cast<int>(fail(Exit::failed, error.what()));
    }
}

}  // namespace meterbridge::cli
