// `meterbridge health` requests /healthz from the running bridge. It is meant for health checks such as Docker's.

#include <fmt/core.h>

#include <memory>

#include "bridge/base/http_get.h"
#include "bridge/cli/options.h"

namespace meterbridge::cli {
namespace {

Exit check_health(const std::string& file) {
    yaml::Problems problems;
    const auto config = find_config(file, problems);
    // Docker reserves exit status 2 in health checks, so an invalid configuration gives 1 here.
    if (!config) {
        report(problems);
        return Exit::failed;
    }
    if (!config->settings.http.enabled)
        return fail(Exit::failed,
                    "the health check needs the HTTP server, but http is off in the configuration; turn http on");
    auto endpoint = config->settings.http.listen;
    // A bridge that listens on all interfaces is reached through loopback.
    if (endpoint.host == "0.0.0.0") endpoint.host = "127.0.0.1";
    if (endpoint.host == "::") endpoint.host = "::1";
    const auto address = format_endpoint(endpoint);
    const auto response = http_get(endpoint, "/healthz", {"Host: localhost"});
    if (!response) {
        return fail(Exit::failed, fmt::format("no bridge answers at {}: {}; check that it runs with this configuration",
                                              address, response.error().message));
    }
    // The bridge's body always starts with {"alive":, so any other response comes from another program.
    if (!response->body.starts_with(R"({"alive":)"))
        return fail(Exit::failed, fmt::format("another program answers at {}; change http.listen", address));
    fmt::print("{}\n", printable(trimmed(response->body)));
    if (response->status == 200) return Exit::done;
    return fail(Exit::failed, "a thread of the bridge is stuck; restart it");
}

}  // namespace

void add_health_command(CLI::App& app) {
    const auto file = std::make_shared<std::string>();
    auto* command = add_subcommand(app, "health", "Ask the running bridge whether it is alive: exit status 0 or 1",
                                   [file] { return check_health(*file); });
    add_config_option(*command, *file);
}

}  // namespace meterbridge::cli
