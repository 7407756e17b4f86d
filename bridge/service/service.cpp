#include "bridge/service/service.h"

#include <unistd.h>

#include <array>

#include "bridge/base/log.h"
#include "bridge/base/spare_threads.h"
#include "bridge/service/main_loop.h"
#include "bridge/store/sqlite_store.h"

namespace meterbridge::service {

namespace {

/// A hash of what sets this bridge apart: its host, its state folder and its ports.
std::string instance_of(const config::ResolvedConfig& config) {
    std::array<char, 256> host{};
    gethostname(host.data(), host.size() - 1);
    auto text = fmt::format("{} {}", host.data(), config.settings.state_dir.string());
    for (const auto& bus : config.buses) text += " " + bus.settings.port_settings.port.text;
    return fmt::format("{:08x}", stable_hash(text) >> 32);
}

}  // namespace

Dependencies real_dependencies(const config::ResolvedConfig& config, bool trace) {
    const auto make_line = [trace](const config::Bus& bus, const Flag& stop) {
        modbus::Trace log_frame;
        if (trace) log_frame = [name = bus.settings.name](const std::string& text) { log_info("{} {}", name, text); };
        return modbus::make_client(bus.settings.port_settings, bus.silence(), &stop, log_frame);
    };
    return {.clock = std::make_shared<Clock>(),
            .make_worker = make_worker_thread,
            .make_line = make_line,
            .make_mqtt_client = mqtt::make_paho_client,
            .open_store = store::open_sqlite_store,
            .require_spare_threads = require_spare_threads,
            .instance = instance_of(config)};
}

Service::Service(config::ConfigPtr config, Dependencies dependencies, ValueStore::Subscriber* subscriber)
    : main_loop_(std::make_unique<MainLoop>(std::move(config), std::move(dependencies), subscriber)) {}

Service::~Service() = default;

void Service::reload(config::ConfigPtr config) { main_loop_->reload(std::move(config)); }

bool Service::is_alive() const { return main_loop_->is_alive(); }

}  // namespace meterbridge::service
