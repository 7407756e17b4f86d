#include "tests/simulation/world/computer.h"

#include <fstream>
#include <stdexcept>

#include "bridge/base/log.h"

namespace meterbridge::seeded {

Computer::Computer(std::shared_ptr<fake::Simulation> simulation, fake::SimulatedBroker& broker,
                   std::map<std::string, Line>& lines, Record& record)
    : simulation_(std::move(simulation)), broker_(broker), lines_(lines), record_(record) {
    std::filesystem::create_directory(disk.folder() / "mappings");
    for (const auto& meter : record.site.meters)
        std::ofstream(disk.folder() / "mappings" / (meter.name + ".yaml")) << mapping_text(meter);
    redirect_log([this](LogLevel level, std::string_view text) {
        if (level != LogLevel::debug) record_.note(simulation_->now(), fmt::format("log: {}", text));
    });
}

Computer::~Computer() {
    simulation_->kill_workers();
    service_.reset();
    redirect_log({});
}

config::ConfigPtr Computer::load_config(const SitePlan& site) const {
    yaml::Problems problems;
    auto root = yaml::parse_document(configuration_text(site, disk.folder()), "site.yaml", problems);
    auto config = root ? config::resolve_config(std::move(*root), disk.folder(), problems) : nullptr;
    if (!config) throw std::logic_error(joined(problems.errors(), "\n"));
    return config;
}

void Computer::start(const SitePlan& site) {
    service::Dependencies dependencies{.clock = simulation_, .instance = site.prefix};
    dependencies.make_worker = [this](const WorkerOptions& options) { return simulation_->make_worker(options); };
    dependencies.make_line = [this](const config::Bus& bus, const Flag& /*stop*/) {
        return connect_to_wire(lines_.at(bus.settings.port_settings.port.text).wire, bus.silence(), *simulation_);
    };
    dependencies.make_mqtt_client = [this](mqtt::ClientOptions options) {
        return broker_.make_client(std::move(options));
    };
    dependencies.open_store = [this](const std::filesystem::path& folder) { return disk.open_store(folder); };
    service_.emplace(load_config(site), std::move(dependencies));
}

void Computer::reload(const SitePlan& site) { service_->reload(load_config(site)); }

void Computer::stop() { service_.reset(); }

void Computer::crash() {
    simulation_->kill_workers();
    broker_.break_connection();
    service_.reset();
}

void Computer::set_clock_error(Duration error) {
    if (error == clock_error_) return;
    const auto now = simulation_->now();
    record_.note(now, fmt::format("the wall clock is stepped, and is now {:.0f} s ahead", to_seconds(error)));
    record_.clock_steps.mark(now);
    if (error != 0s) record_.clock_wrong.begin(now);
    if (clock_error_ != 0s) record_.clock_wrong.end(now);
    simulation_->step_wall_clock(error - clock_error_);
    simulation_->has_time_service = error == 0s;
    clock_error_ = error;
}

void Computer::delete_store() {
    for (const auto* file : {"meterbridge.db", "meterbridge.db-wal", "meterbridge.db-shm"})
        std::filesystem::remove(disk.folder() / "state" / file);
    record_.store_lost.mark(simulation_->now());
}

}  // namespace meterbridge::seeded
