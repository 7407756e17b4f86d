#include "bridge/web/listener.h"

#include <microhttpd.h>
#include <poll.h>

#include <algorithm>

#include "bridge/base/log.h"
#include "bridge/base/queue.h"
#include "bridge/base/text.h"
#include "bridge/core/command_parser.h"

namespace meterbridge::web {
namespace {

constexpr unsigned max_clients = 64;
/// For a client's request line and headers, and then for the response's.
constexpr size_t client_memory = size_t{32} << 10;
// libmicrohttpd's own timeout starts again with every byte, so it would never catch a trickle.
constexpr Duration request_timeout = 5s;
constexpr Duration response_timeout = 30s;

constexpr const char* content_policy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'self'; require-trusted-types-for 'script'";

/// The state of a body that is sent in pieces.
struct Stream {
    Pieces pieces;
    std::string piece;
    size_t sent = 0;
};

ssize_t read_stream(void* state, uint64_t /*position*/, char* buffer, size_t room) try {
    auto& stream = *static_cast<Stream*>(state);
    while (stream.sent == stream.piece.size()) {
        auto next = stream.pieces();
        if (!next) return MHD_CONTENT_READER_END_OF_STREAM;
        stream.piece = std::move(*next);
        stream.sent = 0;
    }
    const auto size = stream.piece.copy(buffer, room, stream.sent);
    stream.sent += size;
    return static_cast<ssize_t>(size);
} catch (const std::exception& error) {
    log_error("http: {}", error.what());
    return MHD_CONTENT_READER_END_WITH_ERROR;
}

MHD_Result queue_response(MHD_Connection* connection, HttpResponse response) {
    const auto forget = [](void* stream) { delete static_cast<Stream*>(stream); };
    const std::unique_ptr<MHD_Response, decltype(&MHD_destroy_response)> made(
        response.pieces
            ? MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, 4096, read_stream,
                                                new Stream{std::move(response.pieces)}, forget)
            : MHD_create_response_from_buffer(response.body.size(), response.body.data(), MHD_RESPMEM_MUST_COPY),
        MHD_destroy_response);
    if (!made) return MHD_NO;
    response.headers.insert({{"Content-Type", response.type},
                             {"Content-Security-Policy", content_policy},
                             {"Cache-Control", "no-store"},
                             {"Cross-Origin-Resource-Policy", "same-origin"},
                             {"Referrer-Policy", "same-origin"},
                             {"X-Content-Type-Options", "nosniff"}});
    for (const auto& [name, value] : response.headers) MHD_add_response_header(made.get(), name.c_str(), value.c_str());
    return MHD_queue_response(connection, response.status, made.get());
}

MHD_Result gather_header(void* request, MHD_ValueKind /*kind*/, const char* name, const char* value) {
    const auto [header, fresh] = static_cast<HttpRequest*>(request)->headers.try_emplace(lower_case(name));
    header->second.append(fresh ? "" : ", ").append(trimmed(value ? value : ""));
    return MHD_YES;
}

int socket_of(MHD_Connection* connection) {
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
}

HttpResponse too_large() { return http_failure(413, "too_large", "the body reaches 64 KiB; send only the value"); }

class Daemon : public Listener {
public:
    Daemon(std::shared_ptr<const Flag> wake, Hooks hooks) : wake_(std::move(wake)), hooks_(std::move(hooks)) {}

    ~Daemon() override {
        if (!daemon_) return;
        deliver();
        // libmicrohttpd aborts if it is stopped with a connection suspended.
        for (auto& [connection, client] : clients_) {
            if (client.stage == Stage::waiting) give_up(connection, client);
        }
        // Each round takes a connection one step: resumed, then its head sent, then its body.
        for (int round = 0; round < 4; ++round) MHD_run(daemon_);
        MHD_stop_daemon(daemon_);
    }

    /// Takes over `socket`, and closes it in the end.
    bool start(int socket) {
        daemon_ = MHD_start_daemon(MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, nullptr, nullptr, &on_request, this,
                                   MHD_OPTION_LISTEN_SOCKET, socket,                    //
                                   MHD_OPTION_CONNECTION_LIMIT, max_clients,            //
                                   MHD_OPTION_CONNECTION_MEMORY_LIMIT, client_memory,   //
                                   MHD_OPTION_NOTIFY_CONNECTION, &on_connection, this,  //
                                   MHD_OPTION_NOTIFY_COMPLETED, &on_completed, this,    //
                                   MHD_OPTION_END);
        return daemon_ != nullptr;
    }

    void serve() override {
        deliver();
        drop_slow_clients();
        MHD_run(daemon_);
        const bool knocked = std::exchange(knocked_, false);
        // In a full house libmicrohttpd stops watching for new clients, and starts again only in the run after one
        // left.
        if (std::exchange(client_left_, false)) return;
        // A client that cannot be taken in, for want of a descriptor, would end every wait at once.
        if (knocked && clients_.empty()) wake_->wait_until(steady_now() + 100ms);
        MHD_UNSIGNED_LONG_LONG milliseconds = clients_.empty() ? 60'000 : 250;
        MHD_get_timeout(daemon_, &milliseconds);
        if (clients_.size() >= max_clients) milliseconds = std::min(milliseconds, 10ULL);
        const auto waited = wait_for(MHD_get_daemon_info(daemon_, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd, POLLIN,
                                     steady_now() + std::chrono::milliseconds(milliseconds), wake_.get());
        knocked_ = waited == Waited::ready && clients_.empty();
    }

    bool is_busy() const override {
        return std::ranges::any_of(clients_, [](const auto& entry) { return entry.second.stage == Stage::waiting; });
    }

private:
    enum class Stage { head, body, waiting, answered, dropped };

    struct Client {
        Instant deadline = steady_now() + request_timeout;
        Stage stage = Stage::head;
        HttpRequest request;
        uint64_t serial = 0;
        std::optional<HttpResponse> response;
    };

    static void on_connection(void* self, MHD_Connection* connection, void** /*context*/,
                              MHD_ConnectionNotificationCode news) {
        auto& daemon = *static_cast<Daemon*>(self);
        daemon.clients_.erase(connection);
        if (news == MHD_CONNECTION_NOTIFY_STARTED) daemon.clients_.try_emplace(connection);
        daemon.client_left_ |= news == MHD_CONNECTION_NOTIFY_CLOSED;
    }

    static void on_completed(void* self, MHD_Connection* connection, void** /*context*/,
                             MHD_RequestTerminationCode /*why*/) {
        static_cast<Daemon*>(self)->clients_[connection] = Client();
    }

    static MHD_Result on_request(void* self, MHD_Connection* connection, const char* path, const char* method,
                                 const char* /*version*/, const char* data, size_t* size, void** /*context*/) try {
        auto& daemon = *static_cast<Daemon*>(self);
        auto& client = daemon.clients_.at(connection);
        if (client.stage == Stage::dropped) return MHD_NO;
        if (client.stage == Stage::head) return daemon.take_head(connection, client, {method, path});
        if (*size > 0) {
            // No response can be sent in the middle of a chunked body, so the excess is read and thrown away.
            auto& body = client.request.body;
            body.append(data, std::min(std::exchange(*size, 0), largest_command - body.size()));
            return MHD_YES;
        }
        if (client.stage == Stage::body) daemon.take_request(connection, client);
        if (client.response) return queue_response(connection, *std::exchange(client.response, std::nullopt));
        client.stage = Stage::waiting;
        MHD_suspend_connection(connection);
        return MHD_YES;
    } catch (const std::exception& error) {
        log_error("http: {}", error.what());
        return MHD_NO;
    }

    MHD_Result take_head(MHD_Connection* connection, Client& client, HttpRequest request) const {
        MHD_get_connection_values(connection, MHD_HEADER_KIND, gather_header, &request);
        auto refusal = hooks_.screen(request);
        if (!refusal && parse_number(request.header("content-length")) >= static_cast<double>(largest_command))
            refusal = too_large();
        client.stage = refusal ? Stage::answered : Stage::body;
        client.request = std::move(request);
        return refusal ? queue_response(connection, std::move(*refusal)) : MHD_YES;
    }

    void take_request(MHD_Connection* connection, Client& client) {
        client.request.arrived = last_arrival(socket_of(connection));
        client.stage = Stage::answered;
        client.deadline = steady_now() + response_timeout;
        client.serial = ++last_serial_;
        const auto respond = [responses = responses_, wake = wake_, serial = client.serial](HttpResponse response) {
            responses->push({serial, std::move(response)});
            wake->raise();
        };
        if (client.request.body.size() >= largest_command) {
            respond(too_large());
        } else {
            hooks_.handle(client.request, respond);
        }
        deliver();
    }

    void deliver() {
        for (auto& [serial, response] : responses_->take(Instant())) {
            const auto asker =
                std::ranges::find(clients_, serial, [](const auto& entry) { return entry.second.serial; });
            if (asker != clients_.end()) answer(asker->first, asker->second, std::move(response));
        }
    }

    static void answer(MHD_Connection* connection, Client& client, HttpResponse response) {
        client.response = std::move(response);
        client.serial = 0;
        client.deadline = steady_now() + response_timeout;
        if (std::exchange(client.stage, Stage::answered) == Stage::waiting) MHD_resume_connection(connection);
    }

    static void give_up(MHD_Connection* connection, Client& client) {
        answer(connection, client,
               http_failure(503, "no_result", "the bridge is stopping or stuck, and gave no result; check the point"));
    }

    /// In a full house there is less patience for a request, so that idlers cannot lock others out.
    void drop_slow_clients() {
        const auto now = steady_now();
        const bool full = clients_.size() >= max_clients;
        const auto timeout_shortened = full ? request_timeout - 500ms : Duration();
        for (auto& [connection, client] : clients_) {
            const bool asking = client.stage == Stage::head || client.stage == Stage::body;
            if (client.stage == Stage::dropped || client.deadline > (asking ? now + timeout_shortened : now)) continue;
            if (client.stage == Stage::waiting) {
                give_up(connection, client);
                continue;
            }
            client.stage = Stage::dropped;
            shutdown(socket_of(connection), SHUT_RDWR);
        }
    }

    std::shared_ptr<const Flag> wake_;
    Hooks hooks_;
    /// Shared with each `Respond`, which may outlive this.
    std::shared_ptr<Queue<std::pair<uint64_t, HttpResponse>>> responses_ =
        std::make_shared<Queue<std::pair<uint64_t, HttpResponse>>>(max_clients);
    std::map<MHD_Connection*, Client> clients_;
    bool client_left_ = false;
    bool knocked_ = false;  ///< whether the last wait was ended by a first client
    uint64_t last_serial_ = 0;
    MHD_Daemon* daemon_ = nullptr;
};

}  // namespace

Expected<std::unique_ptr<Listener>> Listener::open(Endpoint endpoint, std::shared_ptr<const Flag> wake, Hooks hooks) {
    auto socket = listen_tcp(endpoint);
    if (!socket) return tl::unexpected(socket.error());
    auto daemon = std::make_unique<Daemon>(std::move(wake), std::move(hooks));
    if (!daemon->start(socket->release())) return tl::unexpected(Error{"libmicrohttpd did not start"});
    return std::unique_ptr<Listener>(std::move(daemon));
}

}  // namespace meterbridge::web
