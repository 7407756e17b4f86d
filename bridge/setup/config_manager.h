#pragma once

#include <atomic>

#include "bridge/setup/config_file.h"
#include "bridge/setup/job_list.h"
#include "bridge/setup/service_host.h"
#include "bridge/setup/supervisor.h"

namespace meterbridge::setup {

/// Keeps the service running with the last valid configuration, whether a new one comes by SIGHUP, from the page or
/// from the Supervisor. Only the program's main thread calls it.
class ConfigManager {
public:
    struct Options {
        std::filesystem::path file;  ///< empty if the configuration comes from the METERBRIDGE_* variables
        std::optional<PageAccess> page;
        std::optional<SupervisorBroker> supervisor;
        bool trace = false;
    };

    /// `on_editor_request` is called on the web thread.
    ConfigManager(Options options, std::function<void(const web::HttpRequest&, const web::Respond&)> on_editor_request);

    /// Starts or reloads the service.
    void apply(config::ConfigPtr config);
    /// Reads the configuration again, logs its problems, and applies it if it is valid.
    void reload();
    /// Call it every second or so. It follows the Supervisor's broker, and starts the service once a file that could
    /// not be loaded has become valid.
    void run_maintenance(const Flag& stop);

    /// One line on the configuration, for the log and for `systemctl status`.
    std::string summary() const;

    /// Those of the configuration in force.
    std::vector<std::filesystem::path> mapping_folders() const;

    ServiceHost& host() { return host_; }
    JobList& jobs() { return jobs_; }
    /// Null if there is no file.
    ConfigFile* file() { return file_ ? &*file_ : nullptr; }
    /// Null outside the add-on.
    const SupervisorBroker* supervisor() const { return supervisor_ ? &*supervisor_ : nullptr; }

private:
    void pass_to_service();
    bool is_file_empty() const;

    bool trace_;
    std::optional<SupervisorBroker> supervisor_;
    std::optional<ConfigFile> file_;
    std::atomic<web::FileState> file_state_ = web::FileState::missing;
    config::ConfigPtr running_;  ///< as it was loaded, without the Supervisor's broker
    Strings logged_errors_;  ///< of the last load, so that loading a broken file again and again does not fill the log
    Instant load_again_at_;
    ServiceHost host_;
    Clock clock_;
    JobList jobs_{clock_};  ///< after `host_`, because the jobs use its service
};

}  // namespace meterbridge::setup
