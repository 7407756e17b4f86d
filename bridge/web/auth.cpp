#include "bridge/web/auth.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>

namespace meterbridge::web {
namespace {

bool is_ip_address(const std::string& host) {
    in6_addr address{};
    return inet_pton(AF_INET, host.c_str(), &address) == 1 || inet_pton(AF_INET6, host.c_str(), &address) == 1;
}

bool is_listed(const Endpoint& asked, const config::HttpSettings& settings) {
    return std::ranges::any_of(
        settings.hosts, [&](const std::string& host) { return host == asked.host || host == format_endpoint(asked); });
}

/// A web site can point its own name at this address (DNS rebinding), so only known names are served.
bool is_own_host(std::string_view header, const config::HttpSettings& settings) {
    const auto asked = parse_endpoint(header, 80);
    if (!asked) return false;
    if (asked->host == "localhost" || is_listed(*asked, settings)) return true;
    return is_ip_address(asked->host) && (config::is_loopback(*asked) || !config::is_loopback(settings.listen));
}

/// Programs send neither header; browsers send at least Origin with every POST.
bool is_own_origin(const HttpRequest& request, const config::HttpSettings& settings) {
    const auto relation = request.header("sec-fetch-site");
    if (!relation.empty() && relation != "same-origin") return false;
    if (!request.headers.contains("origin")) return true;
    const auto origin = request.header("origin");
    const bool secure = origin.starts_with("https://");
    if (!secure && !origin.starts_with("http://")) return false;
    const uint16_t usual_port = secure ? 443 : 80;
    const auto sender = parse_endpoint(origin.substr(origin.find("//") + 2), usual_port);
    const auto asked = parse_endpoint(request.header("host"), usual_port);
    if (!sender || !asked) return false;
    // A proxy may have put its target in the Host header.
    return sender == asked || (is_listed(*sender, settings) && !is_listed(*asked, settings));
}

/// Takes as long wherever the first difference is.
bool is_same_secret(std::string_view given, std::string_view secret) {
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

bool carries_token(const HttpRequest& request, const config::HttpSettings& settings) {
    const std::string_view scheme = "bearer ";
    const auto header = request.header("authorization");
    return !settings.token.empty() && lower_case(header.substr(0, scheme.size())) == scheme &&
           is_same_secret(trimmed(header.substr(scheme.size())), settings.token);
}

std::optional<HttpResponse> check_access(const HttpRequest& request, const config::HttpSettings& settings) {
    if (!is_own_host(request.header("host"), settings)) {
        return http_failure(
            421, "foreign_host",
            fmt::format("the bridge is not known as {}; use its IP address, or add the name to http.hosts",
                        in_quotes(request.header("host"))));
    }
    if (request.method == "GET" || request.method == "HEAD") {
        const bool shows_data = request.path.starts_with("/api/") || request.path == "/metrics";
        if (!shows_data || settings.token.empty() || settings.is_public) return std::nullopt;
    } else if (!is_own_origin(request, settings)) {
        return http_failure(403, "foreign_origin",
                            "commands from other web sites are refused; behind a proxy, add its name to http.hosts");
    } else if (settings.token.empty()) {
        return http_failure(403, "commands_off", "commands over HTTP are off; set http.token to turn them on");
    }
    return carries_token(request, settings) ? std::nullopt : std::optional(unauthorized());
}

}  // namespace meterbridge::web
