// `meterbridge health` requests /healthz from the running bridge. It is meant for health checks such as Docker's.

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <memory>

#include "bridge/cli/options.h"

namespace meterbridge::cli {
namespace {

/// Returns the HTTP response with its headers, or the part of it that arrived before the timeout.
Expected<std::string> fetch_healthz(const Endpoint& endpoint) {
    const auto deadline = steady_now() + 4s;
    const auto connection = connect_tcp(endpoint, deadline);
    if (!connection) return tl::unexpected(connection.error());
    const std::string_view request = "GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n";
    if (send(connection->get(), request.data(), request.size(), MSG_NOSIGNAL) < 0)
        return tl::unexpected(Error{error_text(errno)});
    std::string response;
    std::array<char, 4096> buffer{};
    while (response.size() < buffer.size() && wait_for(connection->get(), POLLIN, deadline) == WaitResult::ready) {
        const auto size = recv(connection->get(), buffer.data(), buffer.size(), 0);
        if (size <= 0) break;
        response.append(buffer.data(), static_cast<size_t>(size));
    }
    if (response.empty()) return tl::unexpected(Error{"no response"});
    return response;
}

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
    const auto response = fetch_healthz(endpoint);
    if (!response) {
        return fail(Exit::failed, fmt::format("no bridge answers at {}: {}; check that it runs with this configuration",
                                              address, response.error().message));
    }
    // The bridge's body always starts with {"alive":, so any other response comes from another program.
    const auto body = response->find("\r\n\r\n{\"alive\":");
    if (body == std::string::npos)
        return fail(Exit::failed, fmt::format("another program answers at {}; change http.listen", address));
    fmt::print("{}\n", printable(trimmed(response->substr(body))));
    // The status code follows the first space, as in "HTTP/1.1 200 OK".
    const bool status_is_200 = response->find(" 200 ") == response->find(' ');
    if (status_is_200) return Exit::done;
    return fail(Exit::failed, "a thread of the bridge is stuck; restart it");
}

}  // namespace

void add_health_command(CLI::App& app) {
    const auto file = std::make_shared<std::string>();
    auto* command = add_subcommand(app, "health", "Ask the running bridge whether it is alive: exit status 0 or 1.",
                                   [file] { return check_health(*file); });
    add_config_option(*command, *file);
}

}  // namespace meterbridge::cli
