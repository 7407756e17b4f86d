#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "bridge/web/listener.h"
#include "bridge/web/routes.h"

namespace meterbridge::web {

/// Runs the HTTP server (status page, API and metrics) on its own thread. No method waits for an HTTP client.
class WebServer {
public:
    /// Tries to open the port before it returns. A failure is logged, and does not stop the bridge. Throws
    /// std::system_error if the server cannot have its thread.
    WebServer(const StatusCache& status, WebHooks hooks);
    ~WebServer();

    /// Makes the web thread apply the `http` section of a new configuration. Call StatusCache::set_config() first.
    void apply_config();
    /// Serves from another source from now on, without closing the port. The earlier source must still outlive the
    /// server, because a response may be in progress.
    void switch_to(const StatusCache& status, WebHooks hooks);

private:
    struct Source {
        const StatusCache& status;
        WebHooks hooks;
    };

    std::shared_ptr<const Source> source() const;
    void run();
    /// Opens, closes or moves the listener to match the current configuration.
    void update_listener();
    void open(const config::HttpSettings& settings);

    mutable std::mutex source_mutex_;
    std::shared_ptr<const Source> source_;
    std::shared_ptr<const Flag> wake_ = std::make_shared<Flag>();
    std::atomic<bool> stopping_ = false;
    std::atomic<bool> reloaded_ = false;

    // While the web thread runs, no other thread uses these.
    std::unique_ptr<Listener> listener_;
    config::HttpSettings active_settings_;  ///< the settings that requests are checked against
    bool closing_ = false;                  ///< the listener is about to close, so it refuses new requests
    Instant retry_at_;          ///< when to try opening the port again; Instant::max() means not before a reload
    std::string logged_error_;  ///< why the port last failed to open, so that retries do not repeat the message
    std::thread thread_;
};

}  // namespace meterbridge::web
