#include "bridge/serve/tcp_server.h"

#include <sys/epoll.h>

#include <algorithm>
#include <cerrno>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "bridge/base/acceptor.h"
#include "bridge/base/socket.h"
#include "bridge/base/text.h"
#include "bridge/serve/tcp_connection.h"

namespace meterbridge::serve {
namespace {

constexpr Duration listen_again_interval = 1s;
/// A flood of new connections must leave turns for those that are open.
constexpr int max_accepts_per_turn = 8;

std::string listen_advice(const std::string& cause, uint16_t port) {
    if (cause == error_text(EMFILE) || cause == error_text(ENFILE))
        return fmt::format("Close other programs, or {}", open_files_advice);
    if (cause == error_text(EADDRINUSE)) return "Stop the program that has this port, or choose another port";
    if (cause == error_text(EACCES) && port < 1024)
        return "A port below 1024 needs the capability CAP_NET_BIND_SERVICE: grant it, or choose a port such as 5020";
    return "Write an address of this computer, or 0.0.0.0 for all of them";
}

static_assert(POLLIN == int{EPOLLIN} && POLLOUT == int{EPOLLOUT} && POLLRDHUP == int{EPOLLRDHUP} &&
              POLLERR == int{EPOLLERR} && POLLHUP == int{EPOLLHUP});

/// A turn looks only at the connections that epoll reports, so a request costs the same however many others are open.
class TcpServer {
public:
    TcpServer(Descriptor listening, Descriptor epoll, const config::ServerLink& link, ServerContext& context)
        : acceptor_(std::move(listening), "serve " + context.name),
          epoll_(std::move(epoll)),
          link_(link),
          context_(context) {}

    void run() {
        while (true) {
            context_.mailbox->wake.lower();
            const bool is_stopping = context_.stop.raised();
            deliver_answers();
            if (is_stopping) return;
            take_turn();
        }
    }

private:
    struct Client {
        Client(uint64_t id, Descriptor socket, std::string address, Instant opened_after, ServerContext& context)
            : connection(id, std::move(socket), std::move(address), opened_after, context) {}

        TcpConnection connection;
        std::optional<short> watched;  ///< the events that epoll has been asked for
        uint64_t last_turn = 0;
    };
    using Clients = std::map<uint64_t, Client>;  ///< by id, so the oldest comes first

    void deliver_answers() {
        for (const auto& item : context_.mailbox->answers.take(Instant())) {
            const auto client = clients_.find(item.connection);
            if (client == clients_.end()) continue;
            client->second.connection.finish_request(item.answer);
            watch_or_close(client);
        }
    }

    void take_turn() {
        watched_.assign(1, {epoll_.get(), POLLIN, 0});
        const auto waited_from = steady_now();
        const bool may_accept = acceptor_.wait(true, watched_, context_.mailbox->wake, step_all_at_);
        step_connections();
        if (may_accept) return accept_clients();
        nobody_waited_at_ = waited_from;
    }

    void step_connections() {
        events_.resize(clients_.size() + 1);  // with room for all, a connection that is not reported is not ready
        const auto polled_at = steady_now();
        const int count = epoll_wait(epoll_.get(), events_.data(), static_cast<int>(events_.size()), 0);
        if (count < 0) return;
        ++turn_;
        for (const auto& event : std::span(events_).first(static_cast<size_t>(count))) {
            const auto client = clients_.find(uint64_t{event.data.u64});
            if (client == clients_.end()) continue;
            client->second.last_turn = turn_;
            client->second.connection.step(static_cast<short>(event.events), polled_at);
            watch_or_close(client);
        }
        if (polled_at < step_all_at_) return;
        step_all_at_ = polled_at + TcpConnection::step_interval;
        for (auto client = clients_.begin(); client != clients_.end(); watch_or_close(client++)) {
            auto& connection = client->second.connection;
            if (client->second.last_turn != turn_) connection.step(0, polled_at);
            connection.check_timeouts(link_.idle_timeout, steady_now());
        }
    }

    /// Must follow whatever changes a connection. Closing a socket takes it out of epoll.
    void watch_or_close(Clients::iterator place) {
        auto& client = place->second;
        const auto wanted = client.connection.watched();
        bool stays = !client.connection.is_finished();
        if (stays && client.watched != wanted.events) {
            epoll_event event{static_cast<uint32_t>(wanted.events), {.u64 = place->first}};
            stays = epoll_ctl(epoll_.get(), client.watched ? EPOLL_CTL_MOD : EPOLL_CTL_ADD, wanted.fd, &event) == 0;
            client.watched = wanted.events;
        }
        if (!stays) clients_.erase(place);
    }

    void accept_clients() {
        for (int i = 0; i < max_accepts_per_turn; ++i) {
            const auto before = steady_now();
            auto accepted = acceptor_.accept();
            if (!accepted && acceptor_.is_starved()) return free_descriptor(before);
            if (!accepted) {
                nobody_waited_at_ = before;
                return;
            }
            auto client = peer_address(reinterpret_cast<const sockaddr&>(accepted->address));
            if (!admit(client, before)) continue;
            const auto id = ++last_id_;
            const auto added =
                clients_
                    .try_emplace(id, id, std::move(accepted->socket), std::move(client), nobody_waited_at_, context_)
                    .first;
            // Read its request now, or the next newcomer could take it for a silent connection.
            added->second.connection.step(POLLIN, before);
            watch_or_close(added);
        }
    }

    /// Makes room for a connection from `client`, or else counts and logs its refusal.
    bool admit(const std::string& client, Instant now) {
        const auto refuse = [&](std::string_view kind, const std::string& cause) {
            context_.status.record_refusal();
            context_.log.log(LogLevel::warning, kind, fmt::format("refused {}: {}", client, cause), now);
            return false;
        };
        const auto is_listed = [&](const Network& network) { return network.contains(client); };
        if (!link_.clients.empty() && std::ranges::none_of(link_.clients, is_listed))
            return refuse("not listed", "it is not among the clients; add it there if it may connect");
        if (clients_.size() < link_.max_clients) return true;
        const auto* cure = link_.max_clients < config::max_clients_of_a_server
                               ? "raise max_clients"
                               : "add a server on another port, as one server cannot have more";
        const auto uses = connection_uses(now);
        const auto evicted = choose_eviction(uses, client);
        if (!evicted) return refuse("full", fmt::format("all {} connections are in use; {}", link_.max_clients, cure));
        context_.log.log(
            LogLevel::warning, "evicted",
            fmt::format("closed a connection of {} to make room for {}, as all {} were in use; if both need theirs, {}",
                        uses[*evicted].client, client, link_.max_clients, cure),
            now);
        evict(*evicted);
        return true;
    }

    /// Without a descriptor, a waiting client cannot even be accepted to see who it is. A silent connection yields its.
    void free_descriptor(Instant now) {
        const auto uses = connection_uses(now);
        const auto evicted = choose_eviction(uses, "");
        if (evicted && !uses[*evicted].has_asked) evict(*evicted);
    }

    void evict(size_t index) { clients_.erase(std::next(clients_.begin(), static_cast<ptrdiff_t>(index))); }

    std::vector<ConnectionUse> connection_uses(Instant now) const {
        std::vector<ConnectionUse> uses;
        uses.reserve(clients_.size());
        for (const auto& [id, client] : clients_) uses.push_back(client.connection.use(now));
        return uses;
    }

    Acceptor acceptor_;
    Descriptor epoll_;
    const config::ServerLink& link_;
    ServerContext& context_;
    Clients clients_;
    std::vector<pollfd> watched_;
    std::vector<epoll_event> events_;
    uint64_t turn_ = 0;
    Instant step_all_at_;
    uint64_t last_id_ = 0;
    Instant nobody_waited_at_ = steady_now();  ///< the last time at which no client was waiting to be accepted
};

}  // namespace

void run_tcp_server(const config::ServerLink& link, ServerContext& context) {
    auto endpoint = link.listen.value_or(Endpoint());
    do {
        Descriptor epoll(epoll_create1(EPOLL_CLOEXEC));
        auto listening = epoll ? listen_tcp(endpoint) : tl::unexpected(Error{error_text(errno)});
        if (listening) {
            log_info("serve {}: waiting for Modbus TCP clients", context.name);
            context.status.set_open();
            return TcpServer(std::move(*listening), std::move(epoll), link, context).run();
        }
        const auto& cause = listening.error().message;
        context.report_closed(
            fmt::format("cannot listen on {}: {}. {}.", context.name, cause, listen_advice(cause, endpoint.port)));
    } while (!context.stop.wait_until(steady_now() + listen_again_interval));
}

}  // namespace meterbridge::serve
