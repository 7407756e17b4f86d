// `meterbridge setup` is the service with editing switched on. `meterbridge addon` is the same for Home Assistant,
// where the user comes through ingress instead of with a token.

#include <fmt/core.h>

#include "bridge/cli/service_loop.h"
#include "bridge/cli/stop_deadline.h"
#include "bridge/service/page_url.h"
#include "bridge/setup/atomic_file.h"
#include "bridge/web/auth.h"
#include "bridge/yaml/variables.h"

namespace meterbridge::cli {
namespace {

struct SetupOptions {
    std::string config;
    std::optional<Endpoint> listen;
    bool trace = false;
};

struct AddonOptions {
    std::string config = "/config/meterbridge.yaml";
    std::optional<Endpoint> listen = Endpoint{"0.0.0.0", 8099};
    std::string ingress_peer = "172.30.32.2";
    std::string supervisor = "supervisor:80";
};

void add_listen_option(CLI::App& command, std::optional<Endpoint>& listen, const std::string& about) {
    const auto parse_option = [&listen](const std::string& text) {
        listen = config::parse_listen_address(text, config::HttpSettings().listen.port);
        if (!listen) throw CLI::ValidationError("--listen", "write an IP address and a port, such as 0.0.0.0:8485");
    };
    command.add_option_function<std::string>("--listen", parse_option, about)->type_name("ADDRESS");
}

/// `http.listen` if the file is valid, and otherwise the default.
Endpoint configured_listen_address(const std::filesystem::path& file) {
    yaml::Problems ignored;  // they are logged, and shown on the page, once that is up
    const auto config = config::load_config(file, ignored);
    return config ? config->settings.http.listen : config::HttpSettings().listen;
}

void print_link(const setup::PageAccess& page) {
    auto address = page.listen;
    const bool listens_everywhere = address.host == "0.0.0.0" || address.host == "::";
    if (listens_everywhere) address.host = service::lan_address().value_or("127.0.0.1");
    std::string hint;
    if (config::is_loopback(address)) {
        hint = listens_everywhere ? "From another computer, put this one's IP address in place of 127.0.0.1.\n"
                                  : "To use another computer's browser, start again with --listen 0.0.0.0\n";
    }
    print_now(
        fmt::format("Set the bridge up at:\n  http://{}/#token={}\n{}", format_endpoint(address), page.token, hint));
}

Exit run_setup(const SetupOptions& options) {
    hangup_signal();
    const StopDeadline deadline(stop_signal(), stop_timeout);
    const auto file = find_config_file(options.config);
    if (file.empty())
        return fail(Exit::usage,
                    "the METERBRIDGE_* variables cannot be edited; pass --config FILE, which need not exist");
    std::error_code ignored;
    if (std::filesystem::is_directory(file, ignored))
        return fail(Exit::usage, fmt::format("{} is a folder; name a file, such as meterbridge.yaml", file.string()));
    const auto host = lower_case(host_name());
    setup::PageAccess page{.listen = options.listen ? *options.listen : configured_listen_address(file),
                           .token = web::random_token(),
                           .hosts = {host, host + ".local"}};
    if (const auto socket = listen_tcp(page.listen); !socket) {
        return fail(
            Exit::failed,
            fmt::format("cannot listen on {}: {}; if the bridge is running, stop it or give it http.admin_token; "
                        "else pass --listen with another address or port",
                        format_endpoint(page.listen), socket.error().message));
    }
    if (const auto error = setup::check_replaceable(file)) {
        fmt::print(stderr, "warning: the page will not be able to save: {}. Or pass --config with another file.\n",
                   error->message);
    }
    return run_until_stopped({.file = file, .page = page, .trace = options.trace}, nullptr, [&] { print_link(page); });
}

Exit run_addon(const AddonOptions& options) {
    hangup_signal();
    const StopDeadline deadline(stop_signal(), stop_timeout);
    const auto token = yaml::environment("SUPERVISOR_TOKEN");
    if (!token)
        return fail(Exit::usage, "SUPERVISOR_TOKEN is not set; outside Home Assistant, use `meterbridge setup`");
    const auto supervisor = parse_endpoint(options.supervisor, 80);
    if (!supervisor) return fail(Exit::usage, "--supervisor: write a host and a port, such as supervisor:80");
    if (!is_ip_address(options.ingress_peer)) return fail(Exit::usage, "--ingress-peer: write an IP address");
    return run_until_stopped({.file = options.config,
                              .page = {{.listen = options.listen.value(), .ingress_peer = options.ingress_peer}},
                              .supervisor = setup::SupervisorBroker(*supervisor, *token)},
                             nullptr);
}

}  // namespace

void add_setup_command(CLI::App& app) {
    const auto options = std::make_shared<SetupOptions>();
    auto* command = add_subcommand(app, "setup", "Run the bridge, and print a link to set it up in the browser",
                                   [options] { return run_setup(*options); });
    add_config_option(*command, options->config)
        ->description(
            "The configuration, which need not exist (default: $METERBRIDGE_CONFIG, else "
            "/etc/meterbridge/meterbridge.yaml)");
    add_listen_option(*command, options->listen, "Where to serve the page (default: http.listen, or 127.0.0.1:8485)");
    command->add_flag("--trace", options->trace, "Log every frame, with its meaning");
    command->footer(
        "Whoever has the link can edit the configuration and switch relays, until the bridge stops.\n"
        "  meterbridge setup --config meterbridge.yaml --listen 0.0.0.0");
}

void add_addon_command(CLI::App& app) {
    const auto options = std::make_shared<AddonOptions>();
    auto* command = add_subcommand(app, "addon", "Run the bridge as a Home Assistant add-on",
                                   [options] { return run_addon(*options); });
    command->add_option("-c,--config", options->config, "The configuration, which need not exist")
        ->type_name("FILE")
        ->capture_default_str();
    add_listen_option(*command, options->listen, "Where to serve the page (default: 0.0.0.0:8099)");
    command->add_option("--ingress-peer", options->ingress_peer, "The proxy whose requests need no token")
        ->type_name("ADDRESS")
        ->capture_default_str();
    command->add_option("--supervisor", options->supervisor, "Where to ask for the broker")
        ->type_name("HOST:PORT")
        ->capture_default_str();
}

}  // namespace meterbridge::cli
