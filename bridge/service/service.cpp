#include "bridge/service/service.h"

#include <poll.h>

#include "bridge/base/log.h"
#include "bridge/base/spare_threads.h"
#include "bridge/service/guest_client.h"
#include "bridge/service/main_loop.h"
#include "bridge/store/sqlite_store.h"

namespace meterbridge::service {

namespace {

/// A hash of what sets this bridge apart: its host, its state folder and its ports.
std::string instance_of(const config::ResolvedConfig& config) {
    auto text = fmt::format("{} {}", host_name(), config.settings.state_dir.string());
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
    const auto wait_for_flag = [](const Flag& flag, Instant deadline, const Flag* interrupt) {
        return wait_for(flag.descriptor(), POLLIN, deadline, interrupt);
    };
    return {.clock = std::make_shared<Clock>(),
            .make_worker = make_worker_thread,
            .make_line = make_line,
            .make_client = modbus::make_client,
            .wait_for_flag = wait_for_flag,
            .make_mqtt_client = mqtt::make_paho_client,
            .open_store = store::open_sqlite_store,
            .require_spare_threads = require_spare_threads,
            .instance = instance_of(config)};
}

Service::Service(config::ConfigPtr config, Dependencies dependencies, ValueStore::Subscriber* subscriber)
    : main_loop_(std::make_unique<MainLoop>(std::move(config), std::move(dependencies), subscriber)) {}

Service::~Service() = default;

config::ConfigPtr Service::config() const { return main_loop_->config(); }

void Service::reload(config::ConfigPtr config, std::function<void()> on_applied) {
    main_loop_->reload(std::move(config), std::move(on_applied));
}

std::set<PointKey> Service::switch_backs_lost_under(config::ConfigPtr config) {
    auto lost = main_loop_->switch_backs_lost_under(std::move(config));
    return lost.wait_for(5s) == std::future_status::ready ? lost.get() : std::set<PointKey>();
}

void Service::submit(CommandRequest request, std::function<void(const CommandResult&)> on_result) {
    main_loop_->submit(std::move(request), std::move(on_result));
}

std::optional<modbus::PortSettings> Service::settings_in_use(const modbus::Port& port) const {
    const auto identity = modbus::port_identity(port);
    const auto in_force = config();
    for (const auto& bus : in_force->buses) {
        if (modbus::port_identity(bus.settings.port_settings.port) == identity) return bus.settings.port_settings;
    }
    return std::nullopt;
}

std::unique_ptr<modbus::ModbusClient> Service::make_client(const modbus::PortSettings& port_settings, Duration silence,
                                                           const Flag* stop, modbus::Trace trace, modbus::Tap tap) {
    return make_guest_client(main_loop_->port_sharing(), main_loop_->dependencies(), port_settings, silence, stop,
                             std::move(trace), std::move(tap));
}

bool Service::is_alive() const { return main_loop_->is_alive(); }

}  // namespace meterbridge::service
