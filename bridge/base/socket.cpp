#include "bridge/base/socket.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <future>
#include <memory>
#include <system_error>
#include <thread>

#include "bridge/base/text.h"

namespace meterbridge {
namespace {

using Addresses = std::shared_ptr<addrinfo>;

Expected<Addresses> get_addresses(const Endpoint& endpoint, int flags) {
    addrinfo hints{};
    hints.ai_flags = flags;
    hints.ai_socktype = SOCK_STREAM;
    addrinfo* found = nullptr;
    if (const int code = getaddrinfo(endpoint.host.c_str(), std::to_string(endpoint.port).c_str(), &hints, &found)) {
        return tl::unexpected(
            Error{fmt::format("the name {} does not resolve ({})", endpoint.host, lower_case(gai_strerror(code)))});
    }
    return Addresses(found, freeaddrinfo);
}

/// getaddrinfo() may block for many seconds and cannot be cancelled. If the caller wants to be able to interrupt the
/// lookup, it runs on a detached thread, which is left to finish alone when `interrupt` is raised.
Expected<Addresses> look_up(const Endpoint& endpoint, const Flag* interrupt) {
    if (!interrupt) return get_addresses(endpoint, 0);
    if (auto numeric = get_addresses(endpoint, AI_NUMERICHOST)) return numeric;
    std::packaged_task task([endpoint] { return get_addresses(endpoint, 0); });
    auto answer = task.get_future();
    try {
        std::thread(std::move(task)).detach();
    } catch (const std::system_error& error) {
        return tl::unexpected(Error{
            fmt::format("there is no thread to look {} up ({})", endpoint.host, error_text(error.code().value()))});
    }
    while (answer.wait_for(50ms) != std::future_status::ready) {
        if (interrupt->raised())
            return tl::unexpected(Error{fmt::format("the lookup of {} was given up", endpoint.host)});
    }
    return answer.get();
}

/// Connects a non-blocking socket. Returns 0 on success, and otherwise an `errno` value.
int connect_socket(int socket, const addrinfo& address, Instant deadline, const Flag* interrupt) {
    if (connect(socket, address.ai_addr, address.ai_addrlen) == 0) return 0;
    if (errno != EINPROGRESS) return errno;
    int error = ETIMEDOUT;
    socklen_t size = sizeof error;
    if (wait_for(socket, POLLOUT, deadline, interrupt) == WaitResult::ready) {
        getsockopt(socket, SOL_SOCKET, SO_ERROR, &error, &size);
    }
    return error;
}

}  // namespace

std::optional<Endpoint> parse_endpoint(std::string_view text, uint16_t default_port) {
    const bool bracketed = text.starts_with('[');
    const auto end = bracketed ? text.find(']') : std::min(text.find(':'), text.size());
    if (end == std::string_view::npos) return std::nullopt;
    const auto host = lower_case(bracketed ? text.substr(1, end - 1) : text.substr(0, end));
    const auto rest = text.substr(bracketed ? end + 1 : end);
    if (host.empty() || host.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_:%") != std::string::npos) {
        return std::nullopt;
    }
    if (!rest.empty() && !rest.starts_with(':')) return std::nullopt;
    const int64_t port = rest.empty() ? default_port : parse_integer(rest.substr(1)).value_or(0);
    if (port < 1 || port > UINT16_MAX) return std::nullopt;
    return Endpoint{host, static_cast<uint16_t>(port)};
}

std::string format_endpoint(const Endpoint& endpoint) {
    const bool ipv6 = endpoint.host.find(':') != std::string::npos;
    return fmt::format("{}:{}", ipv6 ? "[" + endpoint.host + "]" : endpoint.host, endpoint.port);
}

bool is_ip_address(const std::string& host) {
    in6_addr address{};  // large enough for both families
    return inet_pton(AF_INET, host.c_str(), &address) == 1 || inet_pton(AF_INET6, host.c_str(), &address) == 1;
}

std::string host_name() {
    std::array<char, 256> name{};
    gethostname(name.data(), name.size() - 1);
    return name.data();
}

std::optional<Error> check_host_resolves(const Endpoint& endpoint, const Flag* interrupt) {
    const auto addresses = look_up(endpoint, interrupt);
    return addresses ? std::nullopt : std::optional(addresses.error());
}

Strings host_addresses(const Endpoint& endpoint, const Flag* interrupt) {
    Strings texts;
    const auto addresses = look_up(endpoint, interrupt);
    for (const auto* address = addresses ? addresses->get() : nullptr; address != nullptr; address = address->ai_next) {
        std::array<char, NI_MAXHOST> text{};
        if (getnameinfo(address->ai_addr, address->ai_addrlen, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST) ==
            0)
            texts.emplace_back(text.data());
    }
    return texts;
}

Expected<Descriptor> connect_tcp(const Endpoint& endpoint, Instant deadline, const Flag* interrupt) {
    const auto addresses = look_up(endpoint, interrupt);
    if (!addresses) return tl::unexpected(addresses.error());
    int failure = 0;
    for (const auto* address = addresses->get(); address != nullptr; address = address->ai_next) {
        Descriptor connection(socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
        failure = connection ? connect_socket(connection.get(), *address, deadline, interrupt) : errno;
        if (failure == 0) {
            set_tcp_option(connection.get(), TCP_NODELAY);
            return connection;
        }
    }
    return tl::unexpected(Error{error_text(failure)});
}

Expected<Descriptor> bind_tcp(Endpoint& endpoint) {
    addrinfo hints{};
    hints.ai_socktype = SOCK_STREAM;
    addrinfo* found = nullptr;
    if (const int code = getaddrinfo(endpoint.host.c_str(), std::to_string(endpoint.port).c_str(), &hints, &found)) {
        return tl::unexpected(Error{lower_case(gai_strerror(code))});
    }
    const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> address(found, freeaddrinfo);
    Descriptor bound_socket(socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    const int on = 1;
    sockaddr_in6 bound{};  // also fits IPv4: sockaddr_in has its port at the same offset
    socklen_t size = sizeof bound;
    if (!bound_socket || setsockopt(bound_socket.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(bound_socket.get(), address->ai_addr, address->ai_addrlen) != 0 ||
        getsockname(bound_socket.get(), reinterpret_cast<sockaddr*>(&bound), &size) != 0) {
        return tl::unexpected(Error{error_text(errno)});
    }
    endpoint.port = ntohs(bound.sin6_port);
    return bound_socket;
}

Expected<Descriptor> listen_tcp(Endpoint& endpoint) {
    auto listener = bind_tcp(endpoint);
    if (listener && listen(listener->get(), 128) != 0) return tl::unexpected(Error{error_text(errno)});
    return listener;
}

void set_tcp_option(int socket, int option, int value) {
    setsockopt(socket, IPPROTO_TCP, option, &value, sizeof value);
}

Instant last_arrival(int socket) {
    const auto now = steady_now();
    tcp_info info{};
    socklen_t size = sizeof info;
    getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &size);
    return now - std::chrono::milliseconds(info.tcpi_last_data_recv);
}

}  // namespace meterbridge
