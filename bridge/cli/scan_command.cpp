// `meterbridge scan`: finds the meters on a port. The suggested configuration goes to standard output and everything
// else to standard error, so that the output can be redirected into a file.

#include <fmt/core.h>

#include "bridge/cli/progress.h"
#include "bridge/cli/target.h"
#include "bridge/commissioning/raw.h"
#include "bridge/commissioning/scan/scan.h"
#include "bridge/commissioning/scan/scan_report.h"

namespace meterbridge::cli {
namespace {

struct ScanOptions {
    PortOptions line;
    std::string addresses = "1-247";
    bool thorough = false;
};

/// The most likely reason why nothing answered, as the object of "Check ...".
std::string first_thing_to_check(const commissioning::ScanRequest& request) {
    const auto& port = request.port_settings.port;
    const auto endpoint = format_endpoint(port.endpoint);
    if (port.protocol == modbus::Protocol::modbus_tcp)
        return fmt::format("the gateway's baud and format (if it is transparent, use rtu+tcp://{})", endpoint);
    if (port.protocol == modbus::Protocol::rtu_over_tcp)
        return fmt::format("the gateway's baud and format (if it speaks Modbus TCP, use tcp://{})", endpoint);
    if (request.baud_known || request.format_known) return "the baud and format (leave them out to try all)";
    return "that the meters are set to Modbus";
}

std::string nothing_answered_message(const commissioning::ScanRequest& request) {
    return fmt::format("Nothing answered. Check {}, the meters' power, and the wiring (try swapping A and B).{}",
                       first_thing_to_check(request),
                       request.thorough ? "" : " --thorough also finds meters that ignore what they do not know.");
}

Exit scan_port(const ScanOptions& options) {
    const auto& stop = stop_signal();
    // A range of unit addresses is written like a range of registers. The table does not matter.
    const auto units = commissioning::parse_register_range(options.addresses, modbus::Table::holding);
    const bool may_be_0 = options.line.port && options.line.port->protocol == modbus::Protocol::modbus_tcp;
    if (!units || units->address < (may_be_0 ? 0 : 1) || units->end() > 256)
        return fail(Exit::usage,
                    "--addresses: write one address or a range within 1-255, such as 1-32; 0 works only on tcp://");
    const auto& port_options = options.line;
    const commissioning::ScanRequest request{port_options.port_settings(),
                                             port_options.baud.has_value(),
                                             port_options.serial_format.has_value(),
                                             units->address,
                                             units->end() - 1,
                                             port_options.timeout,
                                             options.thorough};
    yaml::Problems problems;
    model::Catalog catalog(port_options.folders);
    catalog.check_folders(problems);
    if (!report(problems)) return Exit::usage;

    const auto start = steady_now();
    // The lambda limits the lifetime of the progress bar, so that it is erased before the results are printed.
    const auto result = [&] {
        ProgressBar bar(port_options.trace);
        return commissioning::scan_bus(
            request, catalog, port_access(request.port_settings.port).make_client, stop,
            frame_printer(port_options.trace), [&](const commissioning::ScanProgress& progress) {
                bar.show(progress.fraction_done, progress.left,
                         fmt::format("{} found, {}", progress.responders.size(), progress.activity));
            });
    }();
    for (const auto& responder : result.responders)
        fmt::print(stderr, "address {}: {}\n", responder.unit, commissioning::describe_responder(responder));
    for (const auto& note : result.notes) fmt::print(stderr, "{}\n", note);
    const auto configuration = commissioning::suggest_configuration(result, port_options.folders);
    fmt::print("{}", configuration);
    if (result.failure) return fail(Exit::failed, result.failure->message);
    fmt::print(stderr, "{} after {:.1f} s with {} found.\n", result.interrupted ? "Interrupted" : "Finished",
               to_seconds(steady_now() - start), result.responders.size());
    if (result.responders.empty())
        return result.interrupted ? Exit::failed : fail(Exit::failed, nothing_answered_message(request));
    if (configuration.empty()) {
        return fail(
            Exit::failed,
            "None was recognised; most models need mains at their inputs for that. `meterbridge read --raw` shows a "
            "meter's registers, and docs/adding-a-meter.md how to map them.");
    }
    fmt::print(stderr,
               "Save the configuration, and check each meter with `meterbridge doctor --config FILE --device NAME`.\n");
    return Exit::done;
}

}  // namespace

void add_scan_command(CLI::App& app) {
    const auto options = std::make_shared<ScanOptions>();
    auto* command = add_subcommand(app, "scan", "Find the meters on a line and print a configuration; it only reads",
                                   [options] { return scan_port(*options); });
    add_port_options(*command, options->line)->required();
    command->get_option("--timeout")
        ->description("Wait this long at each address (default: 60ms, and listen for late replies)");
    command->add_option("--addresses", options->addresses, "Those to try (default: 1-247)")->type_name("FIRST-LAST");
    command->add_flag("--thorough", options->thorough,
                      "Ask each address in several ways, for meters that ignore the usual one");
    command->footer(
        "Without --baud and --format, each is tried, the likeliest first. Ctrl-C keeps what was found.\n"
        "  meterbridge scan --port /dev/serial/by-id/ADAPTER > meterbridge.yaml");
}

}  // namespace meterbridge::cli
