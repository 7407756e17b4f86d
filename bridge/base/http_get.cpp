#include "bridge/base/http_get.h"

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>

namespace meterbridge {

Expected<HttpReply> http_get(const Endpoint& server, std::string_view path, const Strings& headers,
                             const Flag* interrupt) {
    constexpr size_t max_response_bytes = size_t{16} << 10;
    const auto deadline = steady_now() + 4s;
    const auto connection = connect_tcp(server, deadline, interrupt);
    if (!connection) return tl::unexpected(connection.error());
    // With HTTP/1.0 the body is never chunked, and ends when the server closes the connection.
    const auto request = fmt::format("GET {} HTTP/1.0\r\n{}\r\n\r\n", path, joined(headers, "\r\n"));
    if (send(connection->get(), request.data(), request.size(), MSG_NOSIGNAL) < 0)
        return tl::unexpected(Error{error_text(errno)});
    std::string response;
    std::array<char, 4096> buffer{};
    while (response.size() < max_response_bytes &&
           wait_for(connection->get(), POLLIN, deadline, interrupt) == WaitResult::ready) {
        const auto size = recv(connection->get(), buffer.data(), buffer.size(), 0);
        if (size <= 0) break;
        response.append(buffer.data(), static_cast<size_t>(size));
    }
    if (response.empty()) return tl::unexpected(Error{"no response"});
    const std::string_view blank_line = "\r\n\r\n";
    const auto headers_end = response.find(blank_line);
    if (!response.starts_with("HTTP/") || headers_end == std::string::npos) return HttpReply();
    // The status code follows the first space, as in "HTTP/1.1 200 OK".
    const auto status = parse_integer(response.substr(response.find(' ') + 1, 3)).value_or(0);
    return HttpReply{static_cast<int>(status), response.substr(headers_end + blank_line.size())};
}

}  // namespace meterbridge
