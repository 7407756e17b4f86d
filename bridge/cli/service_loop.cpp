#include "bridge/cli/service_loop.h"

#include <poll.h>

#include <array>

#include "bridge/base/memory.h"
#include "bridge/base/queue.h"
#include "bridge/service/systemd_notifier.h"
#include "bridge/setup/editor_routes.h"

namespace meterbridge::cli {
namespace {

constexpr Duration maintenance_interval = 1s;

/// Carries editors' requests from the web thread to the main thread.
class EditorRequests {
public:
    void push(const web::HttpRequest& request, const web::Respond& respond) {
        if (!queue_.try_push({request, respond}))
            return respond(web::http_failure(503, "busy", "too many requests are waiting; try again"));
        arrived_.raise();
    }

    int descriptor() const { return arrived_.descriptor(); }

    void answer(setup::ConfigManager& manager) {
        if (!arrived_.raised()) return;
        arrived_.lower();
        for (const auto& [request, respond] : queue_.take(Instant())) respond(setup::answer_editor(request, manager));
        return_freed_memory();
    }

private:
    Queue<std::pair<web::HttpRequest, web::Respond>> queue_{32};
    Flag arrived_;
};

void wait_for_work(const EditorRequests& requests, const control::ControlServer* control_server, Duration time) {
    std::array<pollfd, 4> watched{{{stop_signal().descriptor(), POLLIN, 0},
                                   {hangup_signal().descriptor(), POLLIN, 0},
                                   {requests.descriptor(), POLLIN, 0},
                                   {control_server ? control_server->descriptor() : -1, POLLIN, 0}}};
    // poll() itself fails if the limit on open files is lower than the number of descriptors that it is given.
    if (::poll(watched.data(), watched.size(), static_cast<int>(time / 1ms)) < 0)
        stop_signal().wait_until(steady_now() + 100ms);
}

void serve_until_stopped(setup::ConfigManager& manager, EditorRequests& requests) {
    const auto& stop = stop_signal();
    const auto& hangup = hangup_signal();
    auto& host = manager.host();
    const service::SystemdNotifier systemd;
    systemd.ready(manager.summary());
    bool was_alive = true;
    while (true) {
        wait_for_work(requests, host.control_server(), std::min(maintenance_interval, systemd.alive_interval()));
        if (stop.raised()) break;
        const bool alive = !host.service() || host.service()->is_alive();
        if (alive) systemd.alive();
        if (std::exchange(was_alive, alive) && !alive)
            log_error("a thread is stuck, perhaps in a serial driver; under systemd, the watchdog restarts the bridge");
        if (hangup.raised()) {
            hangup.lower();
            systemd.reloading();
            manager.reload();
            systemd.ready(manager.summary());
        }
        requests.answer(manager);
        if (auto* control_server = host.control_server()) control_server->accept();
        manager.run_maintenance(stop);
    }
    systemd.stopping();
    log_info("stopping");
}

}  // namespace

Exit run_until_stopped(setup::ConfigManager::Options options, config::ConfigPtr config,
                       const std::function<void()>& on_ready) {
    limit_memory_arenas();
    log_in_background();
    {
        EditorRequests requests;
        setup::ConfigManager manager(std::move(options), std::bind_front(&EditorRequests::push, &requests));
        if (config) {
            manager.apply(std::move(config));
        } else {
            manager.run_maintenance(stop_signal());
        }
        if (on_ready) on_ready();
        serve_until_stopped(manager, requests);
    }
    finish_log();
    return Exit::done;
}

}  // namespace meterbridge::cli
