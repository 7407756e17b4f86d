#include "bridge/service/main_loop.h"

#include <algorithm>
#include <utility>

#include "bridge/base/log.h"
#include "bridge/homeassistant/discovery.h"
#include "bridge/payload/counters_copy.h"
#include "bridge/payload/payloads.h"
#include "bridge/service/page_url.h"

namespace meterbridge::service {

namespace {

/// How long a stop waits for the broker to acknowledge `offline`.
constexpr Duration close_session_timeout = 700ms;
constexpr Duration status_refresh_interval = 200ms;
/// The loop runs at least this often, to show that it is alive and to notice a step of the wall clock.
constexpr Duration max_sleep = 5s;
constexpr Duration stuck_after = 10s;

/// Events always reach the broker through the backlog, so that neither an outage nor a crash loses one.
store::StoredMessage backlog_message(const Event& event) {
    return {event.device->name() + "/event", payload::event_payload(event)};
}

mqtt::Discovery home_assistant_discovery() {
    const auto with_page_url = [](auto make_messages) {
        return [=](const config::ResolvedConfig& config, const std::string& name, const Nameplate& nameplate) {
            return make_messages(config, name, {nameplate, page_url(config.settings.http, lan_address)});
        };
    };
    return {with_page_url(homeassistant::discovery_configs), with_page_url(homeassistant::card_config),
            homeassistant::discovery_filter, homeassistant::announced_device};
}

}  // namespace

MainLoop::MainLoop(config::ConfigPtr config, Dependencies dependencies, ValueStore::Subscriber* subscriber)
    : config_(std::move(config)),
      dependencies_(std::move(dependencies)),
      clock_(*dependencies_.clock),
      state_dir_(config_->settings.state_dir),
      started_at_(clock_.now()),
      alive_at_(started_at_),
      worker_(dependencies_.make_worker({.name = "main loop", .capacity = 16384, .batching = true})),
      events_(*worker_,
              [this](BusEvent event) {
                  if (buses_.is_outdated(event, *config_)) return;
                  std::visit([this](auto& alternative) { this->handle(std::move(alternative)); }, event);
              }),
      wall_clock_(clock_),
      store_(*config_, wall_clock_, dependencies_.make_worker, dependencies_.open_store,
             {.on_batch =
                  [this](store::Batch batch) {
                      worker_->post([this, oldest = std::move(batch)]() mutable {
                          session_->publish_backlog(std::move(oldest));
                      });
                  },
              .on_late_state =
                  [this](store::StoredState state) {
                      worker_->post([this, stored = std::move(state)] { restore(stored); });
                  }}),
      counters_(wall_clock_, counter_callbacks()),
      computed_(values_, clock_,
                {.on_reading = [this](Reading reading) { handle(std::move(reading)); },
                 .on_availability = [this](const Availability& availability) { handle(availability); }}),
      timers_(wall_clock_,
              [this](const PointKey& key, SwitchBacks timers, const SwitchBackTimers::Done& done) {
                  store_.save_switch_backs(key, std::move(timers), on_main_loop(done));
              }),
      dispatcher_(config_, clock_, timers_,
                  {.send_to_bus = [this](Command command) { send_to_bus(std::move(command)); },
                   .on_event = [this](const Event& event) { handle(event); },
                   .claim_bus = [this](const std::string& bus) { return port_sharing_.claim_for_command(bus); }}),
      status_(config_, values_, clock_),
      publications_([this](Publications changed) { store_.save_publications(std::move(changed)); }) {
    values_.set_config(*config_);
    counters_.set_config(*config_);
    computed_.set_config(*config_);
    timers_.set_config(config_);
    const auto initial = store_.take_initial_state();
    if (initial.stored) restore(*initial.stored);
    if (initial.is_absent) counters_.store_is_absent();
    if (subscriber) values_.subscribe(*subscriber);
    wall_clock_.subscribe([this](Duration step) { on_wall_clock_step(step); });
    start_or_update_web_server();
    start_session();
    start_buses();
    start_servers();
    worker_->start([this] { return step(); });
}

MainLoop::~MainLoop() {
    worker_->post([this] { stop_requested_ = true; });
    worker_->join();
}

config::ConfigPtr MainLoop::config() const {
    const std::scoped_lock lock(config_mutex_);
    return config_;
}

void MainLoop::reload(config::ConfigPtr config, std::function<void()> on_applied) {
    worker_->post([this, requested = std::move(config), then = std::move(on_applied)] {
        requested_config_ = requested;
        if (then) on_requested_applied_.push_back(then);
    });
}

void MainLoop::submit(CommandRequest request, ResultCallback on_result) {
    worker_->post([this, queued = std::move(request), respond = std::move(on_result)] {
        dispatcher_.submit(queued, [this, respond](const CommandResult& result) {
            report_result(result, {});
            respond(result);
        });
    });
}

std::future<std::set<PointKey>> MainLoop::switch_backs_lost_under(config::ConfigPtr config) {
    const auto answer = std::make_shared<std::promise<std::set<PointKey>>>();
    auto lost = answer->get_future();
    worker_->post([this, answer, proposed = std::move(config)] { answer->set_value(timers_.lost_under(*proposed)); });
    return lost;
}

bool MainLoop::is_alive() const { return clock_.now() - alive_at_.load() < stuck_after; }

std::optional<Instant> MainLoop::step() {
    const auto now = clock_.now();
    wall_clock_.check();
    // The senders of the commands under way are on the old broker, so a stop does not wait for a change of broker.
    if (phase_ == Phase::closing_session && next_config_ && stop_requested_) begin_change();
    const bool is_idle = session_->is_idle() && !dispatcher_.owes_results();
    if (phase_ == Phase::closing_session && (is_idle || now >= close_session_by_)) {
        session_.reset();
        finish_change();
        if (phase_ == Phase::stopped) return std::nullopt;
    }
    if (phase_ == Phase::running && (stop_requested_ || requested_config_)) begin_change();
    if (phase_ == Phase::running && start_retries_.take_due_retry()) start_missing_parts();

    auto wake =
        std::min({now + max_sleep, pass_throughs_.step(), dispatcher_.step(), counters_.step(), port_sharing_.step()});
    // A computed reading can give the counters something to do later, so they are asked again.
    if (phase_ == Phase::running && !config_->computed.empty())
        wake = std::min({wake, computed_.step(), counters_.step()});
    wake = std::min(wake, session_->step());
    if (phase_ == Phase::running) wake = std::min(wake, start_retries_.retry_at());
    if (phase_ == Phase::closing_session) wake = std::min(wake, close_session_by_);
    if (web_server_) {
        if (now >= status_refresh_at_) {
            status_.set_health(health());
            status_refresh_at_ = now + status_refresh_interval;
        }
        wake = std::min(wake, status_refresh_at_);
    }
    if (now - alive_at_.load() >= 1s && buses_.all_are_alive()) alive_at_ = now;
    return wake;
}

// ---- Stopping and reloading

void MainLoop::begin_change() {
    const auto before_stop = [this](poll::BusThread& bus) { port_sharing_.bus_stops(bus); };
    if (stop_requested_) {
        pass_throughs_.shut_down();
        dispatcher_.shut_down();
        port_sharing_.shut_down();
        buses_.stop_all_but({}, before_stop);
        next_config_ = nullptr;
    } else {
        next_config_ = std::exchange(requested_config_, nullptr);
        on_next_applied_ = std::exchange(on_requested_applied_, {});
        port_sharing_.begin_reload();
        buses_.stop_all_but(next_config_->buses, before_stop);
    }
    phase_ = Phase::stopping_buses;
    // This task queues behind the stopped buses' last events: results, and the state that their successors need.
    worker_->post([this] { on_buses_stopped(); });
}

void MainLoop::on_buses_stopped() {
    const bool keeps_broker = next_config_ && next_config_->settings.mqtt == config_->settings.mqtt;
    if (keeps_broker) return finish_change();
    counters_.release_all();
    if (!next_config_) {
        counters_.save_all();
        timers_.save_progress();
    }
    session_->go_offline();
    phase_ = Phase::closing_session;
    close_session_by_ = clock_.now() + close_session_timeout;
}

void MainLoop::finish_change() {
    if (!next_config_) {
        servers_.reconfigure({});
        phase_ = Phase::stopped;
        return;
    }
    phase_ = Phase::running;
    pass_throughs_.cancel_writes();
    {
        const std::scoped_lock lock(config_mutex_);
        config_ = std::exchange(next_config_, nullptr);
    }
    if (config_->settings.state_dir != state_dir_)
        log_warning("state_dir is taken over at the next start; until then {} stays in use", state_dir_.string());
    buses_.reconfigure(persisted_states_);
    std::erase_if(bus_health_, [&](const auto& bus) { return !buses_.find(bus.first); });
    store_.set_config(*config_);
    counters_.set_config(*config_);
    values_.set_config(*config_);
    computed_.set_config(*config_);
    timers_.set_config(config_);
    dispatcher_.set_config(config_);
    status_.set_config(config_);
    servers_.reconfigure(config_->servers);
    start_retries_.clear();
    start_or_update_web_server();
    if (session_) {
        session_->set_config(config_);
        mqtt_client_->start(start_retries_);
    } else {
        start_session();
    }
    const auto kept = buses_.size();
    start_buses();
    start_servers();
    log_info("reloaded: {} of {} buses kept polling", kept, config_->buses.size());
    port_sharing_.finish_reload();
    for (const auto& on_applied : std::exchange(on_next_applied_, {})) on_applied();
}

// ---- Starting the parts

void MainLoop::restore(const store::StoredState& stored) {
    persisted_states_.insert(stored.device_states.begin(), stored.device_states.end());
    counters_.restore_from_store(stored.counters);
    timers_.restore(stored.switch_backs);
    publications_.restore(stored.publications);
    if (session_) session_->on_publications_restored();
}

EnergyCounters::Callbacks MainLoop::counter_callbacks() {
    EnergyCounters::Callbacks callbacks;
    callbacks.publish = [this](Reading reading) { values_.update(std::move(reading)); };
    callbacks.on_event = [this](const Event& event) { handle(event); };
    callbacks.save = [this](const std::string& device, StoredCounters state, const std::function<void(bool)>& done) {
        store_.save_counters(device, std::move(state), on_main_loop(done));
    };
    callbacks.retain_copy = [this](const std::string& device, const StoredCounters& state) {
        if (session_) session_->publish_counters(device, state);
    };
    return callbacks;
}

store::StoreThread::Done MainLoop::on_main_loop(const std::function<void(bool)>& done) {
    if (!done) return {};
    return [this, done](bool stored) { worker_->post([done, stored] { done(stored); }); };
}

void MainLoop::start_session() {
    mqtt::Session::Callbacks callbacks;
    callbacks.on_client_event = [this, number = ++session_number_](mqtt::ClientEvent event) {
        events_.push(std::move(event), [this, number, received_at = clock_.now()](const mqtt::ClientEvent& queued) {
            // A reload may have replaced the session while the event was queued.
            if (number == session_number_) session_->handle(queued, received_at);
        });
    };
    callbacks.on_command = [this](const CommandRequest& request, mqtt::ReplyTo reply_to) {
        dispatcher_.submit(request, [this, target = std::move(reply_to)](const CommandResult& result) {
            report_result(result, target);
        });
    };
    callbacks.on_get = [this](const config::Device& device, size_t group) {
        if (auto* bus = buses_.bus_of(device)) bus->request_poll(device.name(), group);
    };
    callbacks.on_retained_counters = [this](const std::string& device, const mqtt::RetainedPayloads& retained) {
        counters_.restore_from_broker(device, {payload::parse_counters_copy(retained.copy), retained.totals});
    };
    callbacks.health = [this] { return health(); };
    const auto make_client = [this](mqtt::ClientOptions options) {
        auto client = std::make_unique<DeferredMqttClient>(dependencies_.make_mqtt_client, std::move(options));
        mqtt_client_ = client.get();
        return client;
    };
    session_.emplace(config_, dependencies_.instance, clock_, values_, store_, publications_, make_client,
                     home_assistant_discovery(), std::move(callbacks));
    mqtt_client_->start(start_retries_);
}

void MainLoop::require_thread_beside_mqtt() const {
    if (!dependencies_.require_spare_threads || (session_ && session_->is_connected())) return;
    // The client has a thread of its own, and Paho starts two more for each connection.
    dependencies_.require_spare_threads(1 + (session_ ? 2 : 3));
}

void MainLoop::start_buses() {
    for (const auto& bus : config_->buses) {
        if (buses_.find(bus.settings.name)) continue;
        const auto failure = start_retries_.try_start("bus " + bus.settings.name, [&] {
            require_thread_beside_mqtt();
            buses_.start(bus, persisted_states_);
        });
        if (failure) report_not_polled(bus, "its bus cannot start: " + *failure);
    }
    pass_throughs_.connect(*config_);
}

void MainLoop::start_servers() {
    port_sharing_.set_servers(config_->servers);
    for (const auto& server : config_->servers) {
        if (servers_.is_running(server)) continue;
        const auto failure = start_retries_.try_start("serve " + server.name, [&] {
            require_thread_beside_mqtt();
            servers_.start(server);
        });
        if (failure) servers_.set_start_failure(server, *failure);
    }
}

void MainLoop::report_not_polled(const config::Bus& bus, const std::string& reason) {
    for (const auto& device : bus.devices) {
        handle(Availability{device, false, reason});
        // Otherwise the broker would go on showing the values from before the reload.
        for (size_t group = 0; group < device->rates.size(); ++group) {
            if (!device->is_updated_regularly(group)) continue;
            const std::vector<model::Value> unknown(device->groups()[group].points.size());
            handle(Reading{device, group, clock_.wall(), unknown, clock_.now()});
        }
    }
}

void MainLoop::start_missing_parts() {
    mqtt_client_->start(start_retries_);
    start_buses();
    start_servers();
    if (!web_server_) start_or_update_web_server();
}

void MainLoop::start_or_update_web_server() {
    if (web_server_) return web_server_->apply_config();
    if (!config_->settings.http.enabled) return;
    const auto on_command = [this](const CommandRequest& request, const ResultCallback& respond) {
        submit(request, respond);
    };
    const web::WebHooks hooks{dependencies_.instance, [this] { return is_alive(); }, on_command};
    start_retries_.try_start("http", [&] {
        require_thread_beside_mqtt();
        const auto& make_server = dependencies_.make_web_server;
        web_server_ = make_server ? make_server(status_, hooks) : std::make_unique<web::WebServer>(status_, hooks);
    });
}

// ---- Commands

void MainLoop::send_to_bus(Command command) {
    if (auto* bus = buses_.bus_of(*config_->devices.at(command.id.device))) return bus->submit(std::move(command));
    const auto* message =
        phase_ == Phase::running
            ? "the bus has not been able to start, and nothing was written; see the log, and send the command again"
            : "the bridge is stopping or reloading, and nothing was written; send the command again";
    events_.push(CommandResult{command.id, CommandFailure{CommandError::busy, message}});
}

void MainLoop::report_result(const CommandResult& result, const mqtt::ReplyTo& reply_to) {
    session_->publish_result(result, reply_to);
    status_.add_result(result);
    const auto& id = result.id;
    if (!result.failure) {
        return log_info("{}: {} set to {}", id.device, id.point,
                        model::is_known(result.value) ? model::to_text(result.value) : "a secret");
    }
    // A command that wrote nothing is logged only for debugging, or a flood of invalid commands would fill the log.
    log_line(result.sent ? LogLevel::warning : LogLevel::debug,
             fmt::format("{}: {}: {}", id.device, id.point, result.failure->message));
}

// ---- Events from the buses

void MainLoop::handle(const Availability& availability) {
    if (availability.online) {
        log_info("{}: online", availability.device->name());
        timers_.device_came_online(availability.device->name());
    } else {
        log_warning("{}: offline: {}", availability.device->name(), availability.reason);
    }
    values_.update(availability);
}

void MainLoop::handle(const Event& event) {
    status_.add_event(event);
    store_.append(backlog_message(event), clock_.wall(), clock_.now());
}

void MainLoop::handle(const LogUpdate& update) {
    const auto& state = persisted_states_[update.device->name()] = {update.device->state_owner(), update.cursor};
    std::vector<store::StoredMessage> messages;
    for (const auto& event : update.events) {
        status_.add_event(event);
        messages.push_back(backlog_message(event));
    }
    store_.save_device_state(update.device->name(), state, std::move(messages));
}

// ---- The bridge as a whole

void MainLoop::on_wall_clock_step(Duration step) {
    log_info("the computer's clock was put {} by {}", step > 0s ? "forward" : "back",
             format_duration(std::chrono::round<std::chrono::seconds>(std::chrono::abs(step))));
    store_.wall_clock_stepped(step);
    if (wall_clock_.step_was_correction()) values_.correct_times(clock_);
    timers_.wall_clock_stepped();
    counters_.wall_clock_stepped(step);
}

Health MainLoop::health() const {
    Health health{.time = clock_.wall(),
                  .uptime = clock_.now() - started_at_,
                  .servers = servers_.health(config_->servers),
                  .devices_online = values_.count_online(),
                  .devices = config_->devices.size(),
                  .broker_connected = session_->is_connected(),
                  .broker = session_->connection_detail(),
                  .store = store_.status(),
                  .dropped_messages = events_.dropped() + session_->dropped()};
    for (const auto& bus : config_->buses) {
        const auto known = bus_health_.find(bus.settings.name);
        health.buses.push_back(known == bus_health_.end() ? BusHealth{bus.settings.name} : known->second);
        health.buses.back().listen_only = bus.settings.port_settings.listen_only;
    }
    return health;
}

}  // namespace meterbridge::service
