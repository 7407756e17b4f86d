#include "bridge/setup/consequences.h"

#include <fmt/core.h>

namespace meterbridge::setup {
namespace {

void check_page_stays(const config::HttpSettings& running, const config::HttpSettings& wanted,
                      yaml::Problems& problems) {
    if (!wanted.enabled || !wanted.allows_editing()) {
        return problems.warning({},
                                "after this is saved, the settings can no longer be edited in the browser; to "
                                "keep that, leave http on and keep its admin_token");
    }
    if (wanted.listen == running.listen) return;
    // The bridge itself has the present port, so then only the address can be tried, on any free port.
    Endpoint tried{wanted.listen.host, wanted.listen.port == running.listen.port ? uint16_t{0} : wanted.listen.port};
    if (const auto socket = listen_tcp(tried); !socket) {
        problems.error({}, fmt::format("the page cannot move to {}: {}; choose another http.listen",
                                       format_endpoint(wanted.listen), socket.error().message));
    }
}

}  // namespace

void check_consequences(const config::ConfigPtr& draft, ServiceHost& host, yaml::Problems& problems) {
    auto* service = host.service();
    if (!service) return;
    for (const auto& [device, point] : service->switch_backs_lost_under(draft)) {
        problems.warning({}, fmt::format("{} of {} is waiting to be switched back, and after this is saved it will "
                                         "stay as it is; wait until then, or switch it yourself afterwards",
                                         point, device));
    }
    if (!host.has_fixed_page()) check_page_stays(service->config()->settings.http, draft->settings.http, problems);
}

}  // namespace meterbridge::setup
