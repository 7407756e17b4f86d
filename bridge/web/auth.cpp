#include "bridge/web/auth.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>

#include "bridge/base/text.h"

namespace meterbridge::web {
namespace {

bool is_ip_address(const std::string& host) {
    in6_addr address{};
    return inet_pton(AF_INET, host.c_str(), &address) == 1 || inet_pton(AF_INET6, host.c_str(), &address) == 1;
}

/// Whether `http.hosts` lists the endpoint, with or without its port.
bool is_in_hosts(const Endpoint& target, const config::HttpSettings& settings) {
    return std::ranges::any_of(settings.hosts, [&](const std::string& host) {
        return host == target.host || host == format_endpoint(target);
    });
}

/// Checks the Host header. A hostile web site can make its own DNS name resolve to the bridge's address (DNS
/// rebinding), and the browser would then let that site's scripts read the API. So the host must be `localhost`, a name
/// in `http.hosts`, or an IP address. A bridge that listens on loopback accepts no other IP address than loopback.
bool is_allowed_host(std::string_view header, const config::HttpSettings& settings) {
    const auto target = parse_endpoint(header, 80);
    if (!target) return false;
    if (target->host == "localhost" || is_in_hosts(*target, settings)) return true;
    return is_ip_address(target->host) && (config::is_loopback(*target) || !config::is_loopback(settings.listen));
}

/// Refuses a command that a page of another web site makes the browser send (cross-site request forgery). Browsers send
/// Origin with every POST, and may send Sec-Fetch-Site. Programs such as curl send neither header, and are accepted.
bool is_allowed_origin(const HttpRequest& request, const config::HttpSettings& settings) {
    const auto fetch_site = request.header("sec-fetch-site");
    if (!fetch_site.empty() && fetch_site != "same-origin") return false;
    if (!request.headers.contains("origin")) return true;
    const auto origin = request.header("origin");
    const bool secure = origin.starts_with("https://");
    if (!secure && !origin.starts_with("http://")) return false;
    const uint16_t default_port = secure ? 443 : 80;
    const auto sender = parse_endpoint(origin.substr(origin.find("//") + 2), default_port);
    const auto target = parse_endpoint(request.header("host"), default_port);
    if (!sender || !target) return false;
    // A reverse proxy may replace the Host header with the bridge's own address. Origin then holds the proxy's public
    // name, which must be in `http.hosts`.
    return *sender == *target || (is_in_hosts(*sender, settings) && !is_in_hosts(*target, settings));
}

/// Compares all bytes even after a difference, so that the response time does not reveal how much of a guessed token
/// is right. `secret` must not be empty.
bool constant_time_equal(std::string_view given, std::string_view secret) {
    volatile size_t difference = given.size() ^ secret.size();
    for (size_t i = 0; i < given.size(); ++i)
        difference = difference | static_cast<unsigned char>(given[i] ^ secret[i % secret.size()]);
    return difference == 0;
}

HttpResponse unauthorized() {
    auto response = http_failure(401, "unauthorized",
                                 "the token is missing or wrong; send http.token as \"Authorization: Bearer TOKEN\"");
    response.headers["WWW-Authenticate"] = "Bearer";
    return response;
}

}  // namespace

bool has_valid_token(const HttpRequest& request, const config::HttpSettings& settings) {
    const std::string_view scheme = "bearer ";
    const auto header = request.header("authorization");
    return !settings.token.empty() && lower_case(header.substr(0, scheme.size())) == scheme &&
           constant_time_equal(trimmed(header.substr(scheme.size())), settings.token);
}

std::optional<HttpResponse> check_access(const HttpRequest& request, const config::HttpSettings& settings) {
    if (!is_allowed_host(request.header("host"), settings)) {
        return http_failure(
            421, "foreign_host",
            fmt::format("the bridge is not known as {}; use its IP address, or add the name to http.hosts",
                        in_quotes(request.header("host"))));
    }
    if (request.method == "GET" || request.method == "HEAD") {
        // The page's own files and /healthz never need the token.
        const bool shows_data = request.path.starts_with("/api/") || request.path == "/metrics";
        if (!shows_data || settings.token.empty() || settings.is_public) return std::nullopt;
    } else if (!is_allowed_origin(request, settings)) {
        return http_failure(403, "foreign_origin",
                            "commands from other web sites are refused; behind a proxy, add its name to http.hosts");
    } else if (settings.token.empty()) {
        return http_failure(403, "commands_off", "commands over HTTP are off; set http.token to turn them on");
    }
    if (!has_valid_token(request, settings)) return unauthorized();
    return std::nullopt;
}

}  // namespace meterbridge::web
