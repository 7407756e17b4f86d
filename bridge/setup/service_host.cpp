#include "bridge/setup/service_host.h"

#include <algorithm>
#include <future>

namespace meterbridge::setup {

ServiceHost::ServiceHost(std::optional<PageAccess> page, web::EditorHooks editor, bool trace)
    : page_(std::move(page)), editor_(std::move(editor)), trace_(trace) {}

void ServiceHost::serve_page_without_service() {
    if (!page_ || service_ || empty_status_) return;
    empty_status_.emplace(with_page_access({}), no_values_, clock_);
    waiting_web_server_ = make_web_server(*empty_status_, {.is_alive = [] { return true; }});
}

config::ConfigPtr ServiceHost::with_page_access(config::ResolvedConfig config) const {
    auto& http = config.settings.http;
    // A file that keeps the page to this computer has not opened it to the network with `public`.
    const bool reaches_network = !config::is_loopback(page_->listen) || !page_->ingress_peer.empty();
    if (reaches_network && config::is_loopback(http.listen)) http.is_public = false;
    http.enabled = true;
    http.listen = page_->listen;
    http.listen_is_default = false;
    http.setup_token = page_->token;
    http.ingress_peer = page_->ingress_peer;
    std::ranges::copy(page_->hosts, std::back_inserter(http.hosts));
    return std::make_shared<const config::ResolvedConfig>(std::move(config));
}

std::unique_ptr<web::WebServer> ServiceHost::make_web_server(const web::StatusCache& status, web::WebHooks hooks) {
    hooks.editor = editor_;
    if (!waiting_web_server_) return std::make_unique<web::WebServer>(status, std::move(hooks));
    waiting_web_server_->switch_to(status, std::move(hooks));
    return std::move(waiting_web_server_);
}

void ServiceHost::apply(config::ConfigPtr config) {
    if (page_) config = with_page_access(*config);
    if (service_ && control_server_) {
        const auto applied = std::make_shared<std::promise<void>>();
        const auto is_applied = applied->get_future();
        service_->reload(std::move(config), [applied] { applied->set_value(); });
        is_applied.wait_for(5s);
        return control_server_->on_reload();
    }
    auto dependencies = service::real_dependencies(*config, trace_);
    dependencies.make_web_server = std::bind_front(&ServiceHost::make_web_server, this);
    service_.emplace(std::move(config), std::move(dependencies));
    control_server_.emplace(*service_);
}

}  // namespace meterbridge::setup
