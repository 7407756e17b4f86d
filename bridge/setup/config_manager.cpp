#include "bridge/setup/config_manager.h"

#include <fmt/core.h>

#include "bridge/base/memory.h"
#include "bridge/base/version.h"

namespace meterbridge::setup {
namespace {

constexpr Duration load_again_interval = 3s;

std::string count_devices_and_buses(const config::ResolvedConfig& config) {
    const auto devices = config.devices.size();
    const auto buses = config.buses.size();
    return fmt::format("{} device{} on {} bus{}", devices, devices == 1 ? "" : "s", buses, buses == 1 ? "" : "es");
}

}  // namespace

ConfigManager::ConfigManager(Options options,
                             std::function<void(const web::HttpRequest&, const web::Respond&)> on_editor_request)
    : trace_(options.trace),
      supervisor_(std::move(options.supervisor)),
      host_(std::move(options.page), {std::move(on_editor_request), [this] { return file_state_.load(); }}, trace_) {
    if (options.file.empty()) return;
    file_.emplace(options.file, supervisor_ ? SupervisorBroker::add_placeholder : nullptr);
}

void ConfigManager::apply(config::ConfigPtr config) {
    // A new bus may need the job's port.
    jobs_.abort(Resource::line, "it was stopped because the configuration has changed; try again");
    running_ = std::move(config);
    file_state_ = web::FileState::ok;
    set_log_level(trace_ ? std::min(running_->settings.log_level, LogLevel::info) : running_->settings.log_level);
    if (!host_.service()) log_info("meterbridge {}: {}", program_version, summary());
    return_freed_memory();
    pass_to_service();
}

void ConfigManager::pass_to_service() {
    if (!supervisor_) return host_.apply(running_);
    const auto completed = std::make_shared<config::ResolvedConfig>(*running_);
    supervisor_->fill_in(completed->settings.mqtt);
    host_.apply(completed);
}

std::vector<std::filesystem::path> ConfigManager::mapping_folders() const {
    return running_ ? running_->settings.mapping_folders : std::vector<std::filesystem::path>();
}

bool ConfigManager::is_file_empty() const {
    if (!file_) return false;
    const auto version = file_->read();
    return version && trimmed(version->text).empty();
}

void ConfigManager::reload() {
    load_again_at_ = steady_now() + load_again_interval;
    if (!running_ && is_file_empty()) {
        file_state_ = web::FileState::missing;
        return;
    }
    yaml::Problems problems;
    const auto config = file_ ? file_->load(problems) : config::load_config_from_environment(problems);
    if (!config && !running_ && std::exchange(logged_errors_, problems.errors()) == problems.errors()) return;
    for (const auto& warning : problems.warnings()) log_warning("{}", warning);
    for (const auto& error : problems.errors()) log_error("{}", error);
    if (config) return apply(config);
    return_freed_memory();
    file_state_ = is_file_empty() ? web::FileState::missing : web::FileState::broken;
    log_line(LogLevel::error, summary());
}

void ConfigManager::run_maintenance(const Flag& stop) {
    jobs_.abort_abandoned();
    const bool has_new_broker = supervisor_ && supervisor_->refresh(stop);
    if (running_) {
        if (has_new_broker && SupervisorBroker::has_placeholder(running_->settings.mqtt)) pass_to_service();
        return;
    }
    if (steady_now() >= load_again_at_) reload();
    // Only now, so that the page never takes a file that has not been read yet for a missing one.
    host_.serve_page_without_service();
}

std::string ConfigManager::summary() const {
    if (file_state_ == web::FileState::ok) return count_devices_and_buses(*running_);
    if (running_) return "the configuration is faulty, so the one before stays in force";
    return file_state_ == web::FileState::missing
               ? "there is no configuration yet; make one on the page"
               : "the configuration is faulty, so no meter is read; mend it on the page";
}

}  // namespace meterbridge::setup
