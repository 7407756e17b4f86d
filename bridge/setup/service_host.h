#pragma once

#include <optional>

#include "bridge/control/control_server.h"
#include "bridge/service/service.h"

namespace meterbridge::setup {

/// How the page is reached under `meterbridge setup` and in the add-on. It holds whatever the file says, so that no
/// edit and no broken file can take the page away.
struct PageAccess {
    Endpoint listen;
    std::string token;
    std::string ingress_peer;
    Strings hosts;
};

/// Starts the service with the first valid configuration, and reloads it with later ones. With a PageAccess, the page
/// can be served before that, and its port stays open when the service takes over. Only one thread may call it.
class ServiceHost {
public:
    ServiceHost(std::optional<PageAccess> page, web::EditorHooks editor, bool trace);

    /// Serves the page, unless it is served already.
    void serve_page_without_service();
    /// Returns once the configuration is in force, or after 5 s if the service is stuck.
    void apply(config::ConfigPtr config);

    /// Whether it has a PageAccess.
    bool has_fixed_page() const { return page_.has_value(); }

    // These are null until the first `apply`.
    service::Service* service() { return service_ ? &*service_ : nullptr; }
    control::ControlServer* control_server() { return control_server_ ? &*control_server_ : nullptr; }

private:
    config::ConfigPtr with_page_access(config::ResolvedConfig config) const;
    std::unique_ptr<web::WebServer> make_web_server(const web::StatusCache& status, web::WebHooks hooks);

    std::optional<PageAccess> page_;
    web::EditorHooks editor_;
    bool trace_;

    // What the page shows while there is no service: no devices.
    Clock clock_;
    ValueStore no_values_;
    std::optional<web::StatusCache> empty_status_;
    std::unique_ptr<web::WebServer> waiting_web_server_;

    std::optional<service::Service> service_;
    std::optional<control::ControlServer> control_server_;
};

}  // namespace meterbridge::setup
