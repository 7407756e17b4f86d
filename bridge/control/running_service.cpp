#include "bridge/control/running_service.h"

#include <fmt/core.h>

#include <cerrno>
#include <set>
#include <utility>

#include "bridge/base/log.h"
#include "bridge/control/names.h"
#include "bridge/control/trust.h"
#include "bridge/control/unix_socket.h"
#include "bridge/modbus/system_folders.h"

namespace meterbridge::control {
namespace {

namespace fs = std::filesystem;

using Found = Expected<std::optional<RunningService>>;

/// A greeting lists every device.
constexpr size_t max_answer_size = size_t{4} << 20;
/// For all beacons together. Whose a beacon is shows only after connecting, and a false one may keep its queue full.
constexpr Duration beacon_connect_timeout = 1s;

bool is_decided(const Found& found) { return !found || found->has_value(); }

/// One run of `find_service`.
class ServiceSearch {
public:
    ServiceSearch(const modbus::Port& port, const Flag* stop) : port_(port), stop_(stop) {}

    Found ask_beacons() {
        const auto deadline = steady_now() + beacon_connect_timeout;
        for (const auto& text : list_abstract_sockets(beacon_prefix)) {
            const auto name = parse_beacon_name(text);
            if (!name) continue;
            if (!may_be_key_of(name->key, port_)) {
                other_services_.insert(name->service_id);
                continue;
            }
            auto socket = connect_abstract(text, deadline);
            if (!socket) continue;
            const auto peer = peer_of(socket->get());
            if (!is_known_user(peer) && !holds_lock(peer, port_)) {
                // Looking a stranger's host name up could take long, so its connections tell which gateway it means.
                if (!stranger_ && is_connected_to(peer, port_)) stranger_ = peer;
                doubted_services_.insert(name->service_id);
            } else if (!is_key_of(name->key, port_, stop_)) {
                other_services_.insert(name->service_id);
            } else if (auto found = ask_beacon(Channel(std::move(*socket), max_answer_size), peer); is_decided(found)) {
                return found;
            }
        }
        return std::nullopt;
    }

    /// The user has named this folder, so a service in it is believed.
    Found search_folder(const fs::path& folder) const {
        for (const auto& file : modbus::list_folder(folder)) {
            const auto id = service_id_of_file(file.filename());
            // A service whose beacons show other ports is not asked, so that it cannot hold the command up.
            if (!id || (other_services_.contains(*id) && !doubted_services_.contains(*id))) continue;
            auto socket = connect_to(file, steady_now() + service_timeout);
            if (!socket) continue;
            if (auto found = read_greeting(std::move(*socket), file); is_decided(found)) return found;
        }
        return std::nullopt;
    }

    /// A gateway that a stranger is connected to has a master, whether or not that is a real bridge.
    Found check_strangers() const {
        if (!stranger_) return std::nullopt;
        return tl::unexpected(Error{fmt::format(
            "{} is in use by {}, which says that it is a bridge. If it is yours, run the command as that user, or set "
            "STATE_DIRECTORY to its state folder.",
            port_.text, describe_process(*stranger_))});
    }

private:
    /// A service that has hung up has stopped, or has given the port up.
    Found without_answer(ChannelFailure failure, const Peer& peer) const {
        if (failure == ChannelFailure::closed) return std::nullopt;
        if (failure == ChannelFailure::interrupted) return tl::unexpected(explain(failure));
        return tl::unexpected(Error{fmt::format("nothing was sent to {} ({}): {}", port_.text, describe_process(peer),
                                                explain(failure).message)});
    }

    Found ask_beacon(Channel beacon, const Peer& peer) const {
        const auto line = beacon.receive(steady_now() + service_timeout, stop_);
        if (!line) return without_answer(line.error(), peer);
        if (!line->starts_with('/')) {
            const auto refusal = decode_greeting(*line);
            return refusal ? Found(std::nullopt) : tl::unexpected(refusal.error());
        }
        const fs::path told = *line;
        // A container that shares the host's network has its own files, which root can reach through /proc.
        const auto in_container = fs::path(fmt::format("/proc/{}/root", peer.pid)) / told.relative_path();
        int failure = 0;
        for (const auto& file : {told, in_container}) {
            auto socket = connect_to(file, steady_now() + service_timeout);
            if (socket && peer_of(socket->get()).uid == peer.uid) return read_greeting(std::move(*socket), file);
            if (failure == 0) failure = socket ? ECONNREFUSED : socket.error();
        }
        if (failure == EACCES) return tl::unexpected(folder_denied(told.parent_path(), peer, port_));
        return tl::unexpected(Error{fmt::format(
            "{} is in use by the running bridge ({}), whose state folder {} cannot be reached from here: {}. If the "
            "bridge runs in a container, run the command there, for example with `docker exec`.",
            port_.text, describe_process(peer), printable(told.parent_path().string()), error_text(failure))});
    }

    Found read_greeting(Descriptor socket, const fs::path& file) const {
        Channel channel(std::move(socket), max_answer_size);
        const auto line = channel.receive(steady_now() + service_timeout, stop_);
        if (!line) return without_answer(line.error(), peer_of(channel.descriptor()));
        auto greeting = decode_greeting(*line);
        if (!greeting) return tl::unexpected(greeting.error());
        // Waiting for the service to hang up too keeps this connection from counting against its limit on clients.
        channel.hang_up();
        static_cast<void>(channel.receive(steady_now() + service_timeout, stop_));
        std::optional<RunningService> service;
        for (const auto& bus : greeting->buses) {
            if (!is_key_of(bus.key, port_, stop_)) continue;
            if (service) {
                service->bus.devices.insert(service->bus.devices.end(), bus.devices.begin(), bus.devices.end());
            } else {
                service = RunningService{file, bus, started_at_};
            }
        }
        return service;
    }

    const modbus::Port& port_;
    const Flag* stop_;
    Instant started_at_ = steady_now();
    std::set<std::string> other_services_;    ///< the ids of those that have a beacon for another port
    std::set<std::string> doubted_services_;  ///< the ids of those that claim the port, and run as an unknown user
    std::optional<Peer> stranger_;            ///< one of the latter that is connected to the gateway
};

}  // namespace

Found find_service(const modbus::Port& port, const fs::path& state_dir, const Flag* stop) {
    ServiceSearch search(port, stop);
    if (auto found = search.ask_beacons(); is_decided(found)) return found;
    if (auto found = search.search_folder(state_dir); is_decided(found)) return found;
    return search.check_strangers();
}

Expected<Channel> connect_to_service(const RunningService& service, const Flag* stop) {
    const auto deadline = steady_now() + service_timeout;
    auto socket = connect_to(service.socket_file, deadline);
    if (!socket)
        return tl::unexpected(explain(socket.error() == EAGAIN ? ChannelFailure::timeout : ChannelFailure::closed));
    Channel channel(std::move(*socket), max_answer_size);
    const auto line = channel.receive(deadline, stop);
    if (!line) return tl::unexpected(explain(line.error()));
    const auto greeting = decode_greeting(*line);
    if (!greeting) return tl::unexpected(greeting.error());
    const auto has_changed = [&](const ServedBus& bus) {
        auto known = service.bus.port_settings;
        known.port = bus.port_settings.port;  // the command may have its own name for the port
        return bus.name == service.bus.name && bus.port_settings != known;
    };
    if (std::ranges::any_of(greeting->buses, has_changed)) return tl::unexpected(Error{bus_changed_message});
    return channel;
}

bool is_answering(const RunningService& service, const Flag* stop) {
    const auto deadline = steady_now() + service_timeout;
    auto socket = connect_to(service.socket_file, deadline);
    return socket && Channel(std::move(*socket), max_answer_size).receive(deadline, stop);
}

Error explain(ChannelFailure failure) {
    switch (failure) {
        case ChannelFailure::closed: return {"the bridge that held the port has stopped; run the command again"};
        case ChannelFailure::timeout:
            return {"the running bridge does not answer; see its log, and check that it is not frozen"};
        case ChannelFailure::interrupted: break;
    }
    return {"interrupted"};
}

}  // namespace meterbridge::control
