#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include "bridge/base/embedded.h"
#include "bridge/base/queue.h"
#include "bridge/cli/demo/demo_view.h"
#include "bridge/cli/demo/private_broker.h"
#include "bridge/cli/options.h"
#include "bridge/service/service.h"
#include "bridge/sim/line.h"
#include "bridge/web/auth.h"

namespace meterbridge::cli {
namespace {

struct DemoOptions {
    std::string broker;
    Duration lifetime = no_time_limit;
};

/// Is removed, with its contents, when the demo ends.
class TemporaryFolder {
public:
    TemporaryFolder() {
        auto name = (std::filesystem::temp_directory_path() / "meterbridge-demo-XXXXXX").string();
        if (mkdtemp(name.data()) == nullptr) {
            throw std::runtime_error(fmt::format("cannot create {}: {}; set TMPDIR to a folder that you may write to",
                                                 name, error_text(errno)));
        }
        path_ = name;
    }
    TemporaryFolder(const TemporaryFolder&) = delete;
    ~TemporaryFolder() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    const std::filesystem::path& path() const { return path_; }

private:
    std::filesystem::path path_;
};

std::shared_ptr<config::ResolvedConfig> demo_config(yaml::Problems& problems) {
    const auto& file = embedded_demo().front();
    auto root = yaml::parse_document(file.content, std::string(file.name), problems);
    const auto config = root ? config::resolve_config(std::move(*root), {}, problems) : nullptr;
    return config ? std::make_shared<config::ResolvedConfig>(*config) : nullptr;
}

/// Simulated meters for `bus`. `load` is lowered after each meter, so that they do not all show the same values.
sim::SimBus simulation_of(const config::Bus& bus, double& load) {
    std::vector<sim::SimMeter> meters;
    for (const auto& device : bus.devices) {
        meters.emplace_back(std::make_shared<sim::SimModel>(device->unfitted_map), device->settings.address,
                            sim::SimSettings{.seed = stable_hash(device->name())});
        meters.back().circuit().install({load});
        load *= 0.8;
    }
    return {std::move(meters), bus.settings.port_settings, bus.settings.reply_time};
}

/// Anyone on this machine may read the status page, so curl works too. Switching relays needs the token in the printed
/// link. If the usual port is taken, any free one is used.
config::HttpSettings demo_http() {
    config::HttpSettings http;
    http.is_public = true;
    http.token = web::random_token();
    if (listen_tcp(http.listen)) return http;
    http.listen.port = 0;
    http.listen_is_default = false;
    http.enabled = static_cast<bool>(listen_tcp(http.listen));
    return http;
}

void introduce_demo(const config::ResolvedConfig& config, bool is_private) {
    const auto& mqtt = config.settings.mqtt;
    const auto& url = mqtt.urls.front();
    const auto where =
        fmt::format("-h {} -p {}{}{}", url.endpoint.host, url.endpoint.port, url.tls ? " --capath /etc/ssl/certs" : "",
                    mqtt.username.empty() ? "" : R"( -u "$METERBRIDGE_MQTT_USERNAME" -P "$METERBRIDGE_MQTT_PASSWORD")");
    fmt::print("The bridge is polling {} simulated meters, and publishes to {}{}.\n",
               config.devices.size() - config.computed.size(), is_private ? "a private Mosquitto at " : "",
               config::format_broker_url(url));
    if (const auto& http = config.settings.http; http.enabled)
        fmt::print("\nOpen the status page:\n  http://{}/#token={}\n", format_endpoint(http.listen), http.token);
    fmt::print("\nIn another terminal, watch the readings:\n  mosquitto_sub {} -v -t '{}/+/state/live'\n", where,
               mqtt.prefix);
    for (const auto& [name, device] : config.devices) {
        const auto switches = switches_of(*device);
        if (switches.empty()) continue;
        const auto line =
            fmt::format("mosquitto_pub {} -t {}/{}/set/{} -m", where, mqtt.prefix, name, switches.front());
        fmt::print("Switch a heater, and see the power of \"{0}\" change:\n  {1} ON\n  {1} OFF\n", name, line);
        break;
    }
    print_now("\nCtrl-C ends the demo.\n");
}

/// Passes readings from the service's main loop to the thread that prints them.
struct ReadingQueue final : ValueStore::Subscriber {
    void on_reading(const Reading& reading) override { queue.try_push(reading); }
    void on_availability(const Availability& /*availability*/) override {}

    Queue<Reading> queue{256};
};

void show_service(const config::ConfigPtr& config, bool has_private_broker, Instant end) {
    const auto& stop = stop_signal();
    const auto& hangup = hangup_signal();
    ReadingQueue readings;
    const service::Service service(config, service::real_dependencies(*config), &readings);
    introduce_demo(*config, has_private_broker);
    DemoView view(config, isatty(STDOUT_FILENO) != 0);
    while (steady_now() < end && !stop.raised() && !hangup.raised() && std::ferror(stdout) == 0) {
        for (const auto& reading : readings.queue.take(steady_now() + 100ms)) view.show(reading);
    }
}

Exit run_demo(const DemoOptions& options) {
    // From here on a signal only raises a flag, so the destructors still run and clean up.
    stop_signal();
    hangup_signal();
    yaml::Problems problems;
    const auto config = demo_config(problems);
    if (!report(problems)) return Exit::usage;
    const TemporaryFolder temporary;
    config->settings.state_dir = temporary.path();

    std::unique_ptr<PrivateBroker> broker;
    if (options.broker.empty()) {
        auto started = PrivateBroker::start(temporary.path() / "mosquitto.log");
        if (!started) return fail(Exit::failed, started.error().message);
        broker = std::move(*started);
    }
    const auto url =
        broker ? config::BrokerUrl{.endpoint = broker->endpoint()} : config::parse_broker_url(options.broker);
    if (!url) return fail(Exit::usage, url.error().message);
    config->settings.mqtt.urls = {*url};

    std::vector<std::unique_ptr<sim::SimLine>> lines;
    double load = 1;
    for (auto& bus : config->buses) {
        bus.settings.port_settings.port = {modbus::Protocol::serial, temporary.path() / bus.settings.name, {}};
        auto line = sim::SimLine::start(simulation_of(bus, load));
        if (!line) return fail(Exit::failed, line.error().message);
        lines.push_back(std::move(*line));
    }
    set_log_level(config->settings.log_level);
    config->settings.http = demo_http();
    show_service(config, broker != nullptr, steady_now() + options.lifetime);
    return Exit::done;
}

}  // namespace

void add_demo_command(CLI::App& app) {
    const auto options = std::make_shared<DemoOptions>();
    auto* command = add_subcommand(app, "demo", "Run the bridge on simulated meters and a private Mosquitto",
                                   [options] { return run_demo(*options); });
    command->add_option("--broker", options->broker, "Use this broker instead, such as mqtt://localhost:1883")
        ->type_name("URL");
    add_duration_option(*command, "--for", options->lifetime, "End after this long");
    command->footer(
        "With --broker, the login comes from METERBRIDGE_MQTT_USERNAME and METERBRIDGE_MQTT_PASSWORD, and the demo's\n"
        "retained messages stay on that broker.");
}

}  // namespace meterbridge::cli
