#pragma once

#include <atomic>
#include <thread>

#include "bridge/web/listener.h"
#include "bridge/web/routes.h"

namespace meterbridge::web {

/// The status page, the API and the metrics, on a thread of their own. None of the calls waits for a client.
class WebServer {
public:
    /// The port is open when this returns, if it can be opened.
    WebServer(const StatusCache& status, WebHooks hooks);
    ~WebServer();

    /// Applies the `http` section of the configuration that the StatusCache now has.
    void apply_config();

private:
    void run();
    void follow_settings();
    void open(const config::HttpSettings& settings);

    WebHooks hooks_;
    const StatusCache& status_;
    std::shared_ptr<const Flag> wake_ = std::make_shared<Flag>();
    std::atomic<bool> stopping_ = false;
    std::atomic<bool> reloaded_ = false;

    // Only the web's thread touches these, once it runs.
    std::unique_ptr<Listener> listener_;
    config::HttpSettings in_force_;  ///< those that the listener's requests are judged by
    bool closing_ = false;
    Instant retry_at_;
    std::string complaint_;
    std::thread thread_;
};

}  // namespace meterbridge::web
