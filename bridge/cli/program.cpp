#include "bridge/cli/program.h"

#include <fmt/core.h>

#include <csignal>

#include "bridge/base/version.h"
#include "bridge/cli/options.h"

namespace meterbridge::cli {
namespace {

void describe_program(CLI::App& app) {
    app.set_version_flag("-V,--version", fmt::format("meterbridge {}", program_version));
    app.footer(
        "Try it without hardware:  meterbridge demo\n"
        "Help on one command:      meterbridge COMMAND --help\n"
        "Exit status: 0 done, 1 failed at run time, 2 bad usage or configuration.");
    app.require_subcommand(0, 1);
    add_run_command(app);
    add_demo_command(app);
    add_check_command(app);
    add_read_command(app);
    add_write_command(app);
    add_health_command(app);
    add_scan_command(app);
    add_doctor_command(app);
    add_models_command(app);
    add_simulate_command(app);
}

}  // namespace

int run_program(int argc, char** argv) {
    // A peer that closes its socket, or a file that may not grow, is an error to handle, not a reason to die.
    for (const int signal : {SIGPIPE, SIGXFSZ}) static_cast<void>(std::signal(signal, SIG_IGN));
    // Paho would send even a local broker's traffic through a web proxy, whatever no_proxy says.
    for (const auto* name : {"http_proxy", "https_proxy"}) unsetenv(name);
    try {
        CLI::App app("Reads power meters on Modbus, publishes their values to MQTT and carries out commands.",
                     "meterbridge");
        describe_program(app);
        try {
            app.parse(argc, argv);
        } catch (const CLI::RuntimeError& ending) {
            return ending.get_exit_code();
        } catch (const CLI::ParseError& error) {
            return static_cast<int>(app.exit(error) == 0 ? Exit::done : Exit::usage);
        }
        return static_cast<int>(app.get_subcommands().empty() ? fail(Exit::usage, app.help()) : Exit::done);
    } catch (const std::exception& error) {
        return static_cast<int>(fail(Exit::failed, error.what()));
    }
}

}  // namespace meterbridge::cli
