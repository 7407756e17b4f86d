#include "bridge/web/web_server.h"

#include <pthread.h>

#include <algorithm>
#include <cerrno>
#include <future>

#include "bridge/base/log.h"
#include "bridge/base/text.h"
#include "bridge/web/auth.h"

namespace meterbridge::web {
namespace {

constexpr Duration listen_retry_interval = 2s;

}  // namespace

WebServer::WebServer(const StatusCache& status, WebHooks hooks)
    : source_(std::make_shared<const Source>(Source{status, std::move(hooks)})) {
    // Start the thread first, so that the port is not opened and announced if there is no thread to serve it.
    std::promise<void> opened;
    thread_ = std::thread([this, may_run = opened.get_future()] {
        may_run.wait();
        run();
    });
    update_listener();
    opened.set_value();
}

WebServer::~WebServer() {
    stopping_ = true;
    wake_->raise();
    thread_.join();
    closing_ = true;
    listener_.reset();
}

void WebServer::apply_config() {
    reloaded_ = true;
    wake_->raise();
}

void WebServer::switch_to(const StatusCache& status, WebHooks hooks) {
    {
        const std::scoped_lock lock(source_mutex_);
        source_ = std::make_shared<const Source>(Source{status, std::move(hooks)});
    }
    apply_config();
}

std::shared_ptr<const WebServer::Source> WebServer::source() const {
    const std::scoped_lock lock(source_mutex_);
    return source_;
}

void WebServer::run() {
    pthread_setname_np(pthread_self(), "web");
    while (true) {
        wake_->lower();
        if (stopping_) return;
        update_listener();
        if (listener_) {
            listener_->serve();
        } else {
            wake_->wait_until(std::min(retry_at_, steady_now() + 1h));
        }
    }
}

void WebServer::update_listener() {
    if (reloaded_.exchange(false)) {
        retry_at_ = {};
        logged_error_.clear();
    }
    const auto config = source()->status.config();
    const auto& settings = config->settings.http;
    closing_ = listener_ && (!settings.enabled || settings.listen != active_settings_.listen);
    // Keep the old port open until the commands in progress have been answered.
    if (closing_ && listener_->is_busy()) return;
    if (closing_) listener_.reset();
    closing_ = false;
    active_settings_ = settings;
    if (!settings.enabled) retry_at_ = Instant::max();
    if (!listener_ && steady_now() >= retry_at_) open(settings);
}

void WebServer::open(const config::HttpSettings& settings) {
    const auto check_headers = [this](const HttpRequest& request) { return check_access(request, active_settings_); };
    const auto handle = [this](const HttpRequest& request, const Respond& respond) {
        if (closing_) return respond(http_failure(503, "busy", "this port is closing, and nothing was done"));
        // Check again, as a reload may have changed the token while the body was being received.
        if (auto refusal = check_access(request, active_settings_)) return respond(std::move(*refusal));
        const auto current = source();
        route(request, current->status, current->hooks, respond);
    };
    const auto address = format_endpoint(settings.listen);
    auto opened = Listener::open(settings.listen, wake_, {check_headers, body_limit, handle});
    if (opened) {
        listener_ = std::move(*opened);
        retry_at_ = {};
        logged_error_.clear();
        return log_info("the status page is at http://{}/", address);
    }
    const auto& cause = opened.error().message;
    const bool lacks_descriptors = cause == error_text(EMFILE) || cause == error_text(ENFILE);
    if (settings.listen_is_default && !lacks_descriptors) {
        // Another bridge on this machine probably uses the default port. Do not retry, or this bridge would take the
        // port while the other one restarts.
        retry_at_ = Instant::max();
        return log_warning("there is no status page, as {} cannot be opened: {}; set http.listen to another port",
                           address, cause);
    }
    retry_at_ = steady_now() + listen_retry_interval;
    if (cause == logged_error_) return;
    logged_error_ = cause;
    log_error("cannot listen on {}: {}; {}. Trying until it works.", address, cause,
              lacks_descriptors ? open_files_advice : "free it or change http.listen");
}

}  // namespace meterbridge::web
