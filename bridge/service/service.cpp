#include "bridge/service/service.h"

#include <pthread.h>
#include <unistd.h>

#include <array>

#include "bridge/base/log.h"
#include "bridge/homeassistant/discovery.h"
#include "bridge/mqtt/session.h"
#include "bridge/payload/payloads.h"
#include "bridge/poll/bus_thread.h"
#include "bridge/service/command_dispatcher.h"
#include "bridge/service/event_queue.h"
#include "bridge/web/web_server.h"

namespace meterbridge::service {
namespace {

constexpr Duration tick_interval = 200ms;
constexpr Duration goodbye_timeout = 700ms;

/// The same after a restart, and different for another bridge.
std::string instance_of(const config::ResolvedConfig& config) {
    std::array<char, 256> host{};
    gethostname(host.data(), host.size() - 1);
    auto text = fmt::format("{} {}", host.data(), config.settings.state_dir.string());
    for (const auto& bus : config.buses) text += " " + bus.settings.port_settings.port.text;
    return fmt::format("{:08x}", stable_hash(text) >> 32);
}

store::BacklogLimits backlog_limits(const config::ResolvedConfig& config) {
    return {config.settings.backlog.max_bytes, config.settings.backlog.max_age};
}

store::StoredMessage stored_event(const Event& event) {
    return {event.device->name() + "/event", payload::event_payload(event), event.time};
}

}  // namespace

/// Owns the parts. Only its own thread touches them; other threads post work to it.
class Service::MainLoop {
public:
    MainLoop(config::ConfigPtr config, ServiceOptions options)
        : config_(std::move(config)),
          options_(std::move(options)),
          instance_(instance_of(*config_)),
          store_(
              config_->settings.state_dir, backlog_limits(*config_),
              [this](store::Batch batch) {
                  post([this, oldest = std::move(batch)]() mutable { session_->deliver(std::move(oldest)); });
              },
              [this](std::vector<PendingSwitchBack> switch_backs) {
                  post([this, late = std::move(switch_backs)] { dispatcher_.inherit(late); });
              }),
          memories_(store_.inherited_memories()),
          dispatcher_(config_, store_.inherited_duties(), clock_, desk_hooks()),
          status_(config_, values_, clock_),
          web_(status_, web_hooks()) {
        values_.set_config(*config_);
        start_session();
        start_buses();
        thread_ = std::thread([this] { run(); });
    }

    ~MainLoop() {
        post([this] { stopping_ = true; });
        thread_.join();
    }

    void post(std::function<void()> work) { events_.post(std::move(work)); }
    bool is_alive() const { return steady_now() - alive_at_.load() < 10s; }

    void reload(config::ConfigPtr config) { next_config_ = std::move(config); }

private:
    void run() {
        pthread_setname_np(pthread_self(), "hub");
        while (!stopping_) {
            if (!session_->is_held_up()) events_.gather(duty_at_);
            turn(Instant::max());
            while (next_config_) adopt(std::exchange(next_config_, nullptr));
        }
        dispatcher_.shut_down();
        stop_buses_except({});
        close_session();
    }

    /// Does the work that is posted by `deadline` or by the next tick.
    void turn(Instant deadline) {
        for (auto& work : events_.take(std::min({deadline, tick_at_, duty_at_}))) {
            work();
            session_->pump();
        }
        const auto now = steady_now();
        if (now < std::min(tick_at_, duty_at_)) return;
        tick_at_ = now + tick_interval;
        events_.tick();
        duty_at_ = stopping_ ? Instant::max() : dispatcher_.tick();
        session_->tick(now);
        status_.set_health(health());
        session_->pump();
        if (std::ranges::all_of(buses_, [&](const auto& bus) { return bus.second->is_alive(now); })) alive_at_ = now;
    }

    void start_session() {
        const auto relay = [this, session = ++sessions_](mqtt::BrokerEvent event) {
            events_.post_event(std::move(event), session);
        };
        const auto command = [this](const CommandRequest& order, mqtt::ReplyTo reply) {
            dispatcher_.submit(order,
                               [this, to = std::move(reply)](const CommandResult& result) { answer(result, to); });
        };
        const auto ask = [this](const config::DevicePtr& device, size_t group) {
            if (auto* bus = bus_of(*device)) bus->ask(device->name(), group);
        };
        session_.emplace(config_, instance_, store_,
                         mqtt::Discovery{homeassistant::discovery_configs, homeassistant::discovery_filter},
                         mqtt::Session::Hooks{relay, command, ask, [this] { return health(); }});
    }

    void close_session() {
        session_->go_offline();
        session_->pump();
        const auto deadline = steady_now() + goodbye_timeout;
        while (!session_->is_idle() && steady_now() < deadline) turn(deadline);
        session_.reset();
    }

    void start_buses() {
        const auto sink = [this](BusEvent report) { events_.post_report(std::move(report)); };
        for (const auto& bus : config_->buses) {
            const auto& name = bus.settings.name;
            const auto trace = options_.trace
                                   ? modbus::Trace([name](const std::string& text) { log_info("{} {}", name, text); })
                                   : modbus::Trace();
            if (!buses_.contains(name)) buses_[name] = std::make_unique<poll::BusThread>(bus, memories_, sink, trace);
        }
    }

    /// Also takes in what they say last: results, and the memory that their successors need.
    void stop_buses_except(const std::vector<config::Bus>& kept) {
        const auto leaves = [&](const auto& running) {
            return std::ranges::none_of(kept,
                                        [&](const config::Bus& bus) { return bus.same_as(running.second->bus()); });
        };
        for (auto& running : buses_) {
            if (leaves(running)) running.second->request_stop();
        }
        std::erase_if(buses_, leaves);
        turn(Instant());
    }

    poll::BusThread* bus_of(const config::Device& device) {
        const auto found = device.on_bus() ? buses_.find(device.on_bus()->bus) : buses_.end();
        return found == buses_.end() ? nullptr : found->second.get();
    }

    void adopt(const config::ConfigPtr& config) {
        const bool new_broker = config->settings.mqtt != config_->settings.mqtt;
        if (config->settings.state_dir != state_dir_)
            log_warning("state_dir is taken over at the next start; until then {} stays in use", state_dir_.string());
        stop_buses_except(config->buses);
        if (new_broker) close_session();
        config_ = config;
        std::erase_if(availability_, [&](const auto& device) { return !config->devices.contains(device.first); });
        std::erase_if(bus_health_, [&](const auto& bus) { return !buses_.contains(bus.first); });
        store_.set_limits(backlog_limits(*config));
        dispatcher_.set_config(config);
        values_.set_config(*config);
        status_.set_config(config);
        web_.apply_config();
        if (new_broker) {
            start_session();
            for (const auto& [name, availability] : availability_) session_->publish(availability);
            for (const auto& [name, device] : config->devices) ask_all(*device);
        } else {
            session_->set_config(config);
        }
        const auto kept = buses_.size();
        start_buses();
        log_info("reloaded: {} of {} buses kept polling", kept, buses_.size());
    }

    void ask_all(const config::Device& device) {
        auto* bus = bus_of(device);
        for (size_t group = 0; bus && group < device.groups().size(); ++group) {
            if (device.is_updated(group)) bus->ask(device.name(), group);
        }
    }

    CommandDispatcher::Hooks desk_hooks() {
        const auto dispatch = [this](Command command) {
            if (auto* bus = bus_of(*command.device)) return bus->submit(std::move(command));
            const CommandFailure failure{
                CommandError::busy,
                "the bridge is stopping or reloading, and nothing was written; send the command again"};
            events_.post_report(CommandResult{command.id, failure});
        };
        const auto store = [this](const store::PointKey& key, const std::optional<PendingSwitchBack>& switch_back,
                                  const std::function<void(bool)>& done) {
            store_.set_duty(key, switch_back, [this, done](bool stored) {
                if (done) post([done, stored] { done(stored); });
            });
        };
        return {dispatch, store, [this](Event event) { take(std::move(event)); }};
    }

    web::WebHooks web_hooks() {
        const auto submit = [this](const CommandRequest& order, const ResultCallback& done) {
            post([=, this] {
                dispatcher_.submit(order, [this, done](const CommandResult& result) {
                    answer(result, {});
                    done(result);
                });
            });
        };
        return {instance_, [this] { return is_alive(); }, submit};
    }

    void answer(const CommandResult& result, const mqtt::ReplyTo& reply) {
        session_->publish(result, reply);
        status_.add_result(result);
        if (options_.observer) options_.observer(result);
        const auto& id = result.id;
        if (!result.failure)
            return log_info("{}: {} set to {}", id.device, id.point,
                            model::is_known(result.value) ? model::to_text(result.value) : "a secret");
        // A flood of bad commands is their sender's to read in the results.
        log_line(result.sent ? LogLevel::warning : LogLevel::debug,
                 fmt::format("{}: {}: {}", id.device, id.point, result.failure->message));
    }

    PersistedDeviceState& memory_of(const config::Device& device) {
        auto& memory = memories_[device.name()];
        if (const auto identity = device.state_owner(); memory.owner != identity) memory = {identity, {}, {}};
        return memory;
    }

    void take(const BusEvent& report) {
        std::visit([this](const auto& news) { on(news); }, report);
        if (std::holds_alternative<CommandResult>(report)) return;  // it is passed on when the desk answers
        if (options_.observer) options_.observer(report);
    }

    void on(const Reading& reading) {
        values_.update(reading);
        session_->publish(reading);
    }
    void on(const Event& event) {
        status_.add_event(event);
        store_.append(stored_event(event));
    }
    void on(const BusHealth& health) { bus_health_[health.name] = health; }

    void on(const CommandResult& result) {
        dispatcher_.finish(result);
        duty_at_ = {};
    }

    void on(const Availability& availability) {
        const auto& name = availability.device->name();
        if (availability.online) log_info("{}: online", name);
        if (!availability.online) log_warning("{}: offline: {}", name, availability.reason);
        availability_[name] = availability;
        values_.update(availability);
        session_->publish(availability);
    }

    void on(const LogUpdate& update) {
        auto& memory = memory_of(*update.device);
        memory.cursor = update.cursor;
        std::vector<store::StoredMessage> events;
        for (const auto& event : update.events) events.push_back(stored_event(event));
        for (const auto& event : update.events) status_.add_event(event);
        store_.remember(update.device->name(), memory, std::move(events));
    }

    void on(const BaselineUpdate& update) {
        auto& memory = memory_of(*update.device);
        memory.baselines = update.baselines;
        store_.remember(update.device->name(), memory, {});
    }

    Health health() const {
        Health health{wall_now(), steady_now() - started_};
        for (const auto& bus : config_->buses) {
            const auto known = bus_health_.find(bus.settings.name);
            health.buses.push_back(known == bus_health_.end() ? BusHealth{bus.settings.name} : known->second);
        }
        health.devices = config_->devices.size();
        for (const auto& [name, availability] : availability_) health.devices_online += availability.online ? 1 : 0;
        health.broker_connected = session_->is_connected();
        health.broker = session_->detail();
        health.store = store_.status();
        health.dropped_messages = events_.dropped() + session_->dropped();
        return health;
    }

    config::ConfigPtr config_;
    ServiceOptions options_;
    std::string instance_;
    std::filesystem::path state_dir_ = config_->settings.state_dir;
    Clock clock_;
    Instant started_ = steady_now();
    EventQueue events_{[this](const BusEvent& report) { take(report); },
                       [this](const mqtt::BrokerEvent& event, uint64_t session) {
                           if (session == sessions_) session_->handle(event);
                       }};
    std::atomic<Instant> alive_at_{steady_now()};
    store::StoreThread store_;
    PersistedStates memories_;
    CommandDispatcher dispatcher_;
    ValueStore values_;
    web::StatusCache status_;
    web::WebServer web_;
    std::optional<mqtt::Session> session_;
    uint64_t sessions_ = 0;
    std::map<std::string, std::unique_ptr<poll::BusThread>> buses_;
    std::map<std::string, Availability> availability_;
    std::map<std::string, BusHealth> bus_health_;
    Instant tick_at_;
    Instant duty_at_;
    config::ConfigPtr next_config_;
    bool stopping_ = false;
    std::thread thread_;
};

Service::Service(config::ConfigPtr config, ServiceOptions options)
    : main_loop_(std::make_unique<MainLoop>(std::move(config), std::move(options))) {}
Service::~Service() = default;

void Service::reload(config::ConfigPtr config) {
    main_loop_->post([hub = main_loop_.get(), next = std::move(config)] { hub->reload(next); });
}

bool Service::is_alive() const { return main_loop_->is_alive(); }

}  // namespace meterbridge::service
