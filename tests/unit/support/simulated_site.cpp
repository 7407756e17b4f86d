#include "tests/unit/support/simulated_site.h"

#include <algorithm>

#include "bridge/base/log.h"

namespace meterbridge::fake {

std::string one_meter(const std::string& model, const std::string& more) {
    return fmt::format(
        "buses: [{{name: panel, port: /dev/ttyUSB0, devices: [{{name: main, model: {}, address: 1{}}}]}}]\n", model,
        more.empty() ? "" : ", " + more);
}

SimulatedSite::SimulatedSite(const std::string& yaml, bool steady) : config_(parse_config(yaml)) {
    for (const auto& bus : config_->buses) {
        const auto& port_settings = bus.settings.port_settings;
        std::vector<sim::SimMeter> meters;
        for (const auto& device : bus.devices) {
            meters_[device->name()] = {port_settings.port.text, meters.size()};
            meters.emplace_back(std::make_shared<sim::SimModel>(device->unfitted_map), device->settings.address,
                                sim::SimSettings{steady, stable_hash(device->name()), now(), simulation->wall()});
        }
        wires_.emplace(port_settings.port.text, sim::SimBus(std::move(meters), port_settings, bus.settings.reply_time));
    }
    redirect_log([this](LogLevel level, std::string_view text) {
        if (level != LogLevel::debug) log_.emplace_back(text);
    });
}

SimulatedSite::~SimulatedSite() {
    simulation->kill_workers();
    service_.reset();
    redirect_log({});
}

config::ConfigPtr SimulatedSite::parse_config(std::string yaml) const {
    const std::map<std::string, std::string> defaults{{"mqtt", "{url: mqtt://simulated}"},
                                                      {"state_dir", disk.folder().string()},
                                                      {"http", "off"},
                                                      {"homeassistant", "off"}};
    for (const auto& [key, value] : defaults) {
        if (("\n" + yaml).find("\n" + key + ":") == std::string::npos) yaml += fmt::format("\n{}: {}", key, value);
    }
    yaml::Problems problems;
    auto root = yaml::parse_document(yaml, "site.yaml", problems);
    auto config = root ? config::resolve_config(std::move(*root), METERBRIDGE_SOURCE_DIR, problems) : nullptr;
    INFO(yaml << "\n" << joined(problems.errors(), "\n"));
    REQUIRE(config);
    return config;
}

void SimulatedSite::start() {
    REQUIRE_FALSE(service_.has_value());
    service::Dependencies dependencies{.clock = simulation, .instance = instance};
    dependencies.make_worker = [this](const WorkerOptions& options) { return simulation->make_worker(options); };
    dependencies.make_line = [this](const config::Bus& bus, const Flag& /*stop*/) {
        return connect_to_wire(wires_.at(bus.settings.port_settings.port.text), bus.silence(), *simulation);
    };
    dependencies.make_client = [this](const modbus::PortSettings& settings, Duration silence, auto&&...) {
        return connect_to_wire(wires_.at(settings.port.text), silence, *simulation);
    };
    dependencies.wait_for_flag = [this](const Flag& flag, Instant deadline, const Flag* interrupt) {
        const auto is_interrupted = [&] { return interrupt && interrupt->raised(); };
        if (!simulation->run_until([&] { return flag.raised() || is_interrupted(); }, deadline - now()))
            return WaitResult::timeout;
        return is_interrupted() ? WaitResult::interrupted : WaitResult::ready;
    };
    dependencies.make_mqtt_client = [this](mqtt::ClientOptions options) {
        return broker.make_client(std::move(options));
    };
    dependencies.open_store = [this](const std::filesystem::path& folder) { return disk.open_store(folder); };
    service_.emplace(config_, std::move(dependencies));
    run_for(1s);
}

void SimulatedSite::stop() { service_.reset(); }

void SimulatedSite::crash() {
    simulation->kill_workers();
    broker.break_connection();
    service_.reset();
}

void SimulatedSite::configure(const std::string& yaml) {
    config_ = parse_config(yaml);
    if (service_) service_->reload(config_);
}

void SimulatedSite::run_until(const std::function<bool()>& done, Duration limit) const {
    if (!simulation->run_until(done, limit))
        FAIL("not so after " << format_duration(limit) << ". The log:\n" << joined(log_, "\n"));
}

SimulatedWire& SimulatedSite::wire(const std::string& device) { return wires_.at(meters_.at(device).port); }

sim::SimMeter& SimulatedSite::meter(const std::string& device) {
    auto& found = wire(device).bus.meters().at(meters_.at(device).index);
    found.advance(now());
    return found;
}

void SimulatedSite::set_meter_value(const std::string& device, const std::string& point, const model::Value& value) {
    auto& found = meter(device);
    if (const auto error = found.set(found.register_map().find_point(point).value(), value)) FAIL(error->message);
}

std::string SimulatedSite::meter_value(const std::string& device, const std::string& point) {
    auto& found = meter(device);
    return model::to_text(found.value(found.register_map().find_point(point).value()));
}

void SimulatedSite::send(const std::string& device, const std::string& point, const std::string& payload) {
    broker.publish(full_topic(device + "/set/" + point), payload);
}

Json SimulatedSite::command(const std::string& device, const std::string& point, const std::string& payload) {
    const auto result_topic = full_topic(device + "/result");
    auto next = broker.messages.size();
    send(device, point, payload);
    run_until([&] {
        while (next < broker.messages.size() && broker.messages[next].message.topic != result_topic) ++next;
        return next < broker.messages.size();
    });
    return Json::parse(broker.messages[next].message.payload);
}

std::vector<Json> SimulatedSite::messages(const std::string& topic) const {
    const auto wanted = full_topic(topic);
    std::vector<Json> found;
    for (const auto& [time, message] : broker.messages) {
        if (message.topic == wanted && !message.payload.empty()) found.push_back(Json::parse(message.payload));
    }
    return found;
}

std::string SimulatedSite::retained(const std::string& topic) const {
    const auto found = broker.retained.find(full_topic(topic));
    return found == broker.retained.end() ? "" : found->second;
}

Json SimulatedSite::state(const std::string& device, const std::string& group) const {
    const auto payload = retained(device + "/state/" + group);
    if (payload.empty())
        FAIL("the broker has no state of " << device << "/" << group << ". The log:\n" << joined(log_, "\n"));
    return Json::parse(payload);
}

Strings SimulatedSite::log_lines(std::string_view part) const {
    Strings found;
    std::ranges::copy_if(log_, std::back_inserter(found),
                         [&](const auto& line) { return line.find(part) != std::string::npos; });
    return found;
}

}  // namespace meterbridge::fake
