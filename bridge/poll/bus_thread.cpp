#include "bridge/poll/bus_thread.h"

#include <pthread.h>
#include <sys/prctl.h>

namespace meterbridge::poll {

BusThread::BusThread(config::Bus bus, const PersistedStates& memories, BusEventHandler on_event, modbus::Trace trace)
    : bus_(std::move(bus)),
      on_event_(std::move(on_event)),
      line_(modbus::make_client(bus_.settings.port_settings, bus_.silence(), &stop_, std::move(trace))),
      poller_(bus_, *line_, clock_, memories, on_event_),
      thread_([this] { run(); }) {}

BusThread::~BusThread() {
    request_stop();
    thread_.join();
}

void BusThread::request_stop() {
    stopping_ = true;
    stop_.raise();
    orders_.push({});
}

void BusThread::submit(Command command) {
    auto id = command.id;
    if (orders_.try_push(std::move(command))) return;
    on_event_(CommandResult{
        std::move(id),
        CommandFailure{CommandError::busy,
                       "too many commands are waiting on this bus; send fewer, or wait for each result"}});
}

void BusThread::ask(const std::string& device, size_t group) { orders_.try_push(Ask{device, group}); }

bool BusThread::is_alive(Instant now) const {
    // The longest step is a timeout of 30 s, or a name that does not resolve.
    return now - seen_at_.load() < 60s;
}

void BusThread::take_orders(Instant deadline) {
    for (auto& order : orders_.take(deadline)) {
        if (auto* command = std::get_if<Command>(&order)) poller_.submit(std::move(*command));
        if (const auto* asked = std::get_if<Ask>(&order)) poller_.ask(asked->device, asked->group);
    }
}

void BusThread::run() {
    pthread_setname_np(pthread_self(), ("bus " + bus_.settings.name).substr(0, 15).c_str());
    // The kernel's default of 50 microseconds would be added to every silence.
    prctl(PR_SET_TIMERSLACK, 1);
    poller_.assume_replies_pending();
    for (Instant wake; !stopping_; wake = poller_.step()) {
        if (wake > steady_now()) take_orders(wake);
        // The request is chosen after the silence, so that a command which arrives during it goes next.
        line_->wait_for_silence();
        take_orders(Instant());
        seen_at_ = steady_now();
    }
    take_orders(Instant());
    poller_.shut_down("the bridge stopped or was reconfigured");
}

}  // namespace meterbridge::poll
