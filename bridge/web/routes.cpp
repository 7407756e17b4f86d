#include "bridge/web/routes.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "bridge/base/embedded.h"
#include "bridge/base/version.h"
#include "bridge/payload/payloads.h"
#include "bridge/web/auth.h"
#include "bridge/web/metrics.h"

namespace meterbridge::web {
namespace {

HttpResponse no_such_path(const HttpRequest& request) {
    return http_failure(404, "not_found",
                        fmt::format("there is nothing at {}; see docs/status-page.md", in_quotes(request.path)));
}

HttpResponse no_such_device(const std::string& name) {
    return http_failure(404, "not_found", fmt::format("there is no device {}; see /api/devices", in_quotes(name)));
}

HttpResponse page_file(const HttpRequest& request) {
    const auto name = request.path == "/" ? "/index.html" : request.path;
    const std::map<std::string, std::string> types{
        {".html", "text/html"}, {".css", "text/css"}, {".js", "text/javascript"}, {".svg", "image/svg+xml"}};
    for (const auto& file : embedded_page()) {
        if (name == "/" + std::string(file.name))
            return {200, std::string(file.content),
                    types.at(std::filesystem::path(name).extension().string()) + "; charset=utf-8"};
    }
    return no_such_path(request);
}

/// It needs no token, so it tells no names.
HttpResponse liveness(const Health& health, bool alive) {
    return {alive ? 200U : 503U,
            fmt::format(R"({{"alive":{},"devices":{},"devices_online":{},"broker_connected":{},"store_ok":{}}})", alive,
                        health.devices, health.devices_online, health.broker_connected, health.store.problem.empty())};
}

HttpResponse bridge_status(const HttpRequest& request, const StatusCache& status, const WebHooks& hooks) {
    const auto config = status.config();
    const auto& settings = config->settings.http;
    const auto* commands = settings.token.empty() ? "off" : carries_token(request, settings) ? "on" : "locked";
    return {200, fmt::format(R"({{"version":"{}","alive":{},"prefix":{},"commands":"{}","health":{}}})",
                             program_version, hooks.is_alive(), model::json_string(config->settings.mqtt.prefix),
                             commands, payload::health_payload(status.health(), hooks.instance))};
}

std::string summary_members(const DeviceSnapshot& snapshot) {
    const auto& device = *snapshot.device;
    const auto* meter = device.on_bus();
    const auto power = device.find_role(model::Role::active_power);
    return fmt::format(
        R"("name":{},"title":{},"model":{},"bus":{},"address":{},"online":{},"reason":{},"active_power":{})",
        model::json_string(device.name()), model::json_string(device.title()), model::json_string(device.model().name),
        meter ? model::json_string(meter->bus) : "null", meter ? std::to_string(meter->settings.address) : "null",
        model::to_json(snapshot.online ? model::Value(*snapshot.online) : model::Value()),
        snapshot.offline_reason.empty() ? "null" : model::json_string(snapshot.offline_reason),
        model::to_json(power ? snapshot.value(*power).value : model::Value()));
}

HttpResponse device_list(const StatusCache& status) {
    Strings items;
    for (const auto& device : status.config()->devices_in_order()) {
        if (const auto snapshot = status.snapshot(device->name()))
            items.push_back("{" + summary_members(*snapshot) + "}");
    }
    return {200, "[" + joined(items, ",") + "]"};
}

HttpResponse device_state(const DeviceSnapshot& snapshot) {
    Strings groups;
    for (const auto& reading : snapshot.readings) {
        if (reading)
            groups.push_back(model::json_string(snapshot.device->groups()[reading->group].name) + ":" +
                             payload::state_payload(*reading));
    }
    return {200, fmt::format(R"({{{},"state":{{{}}}}})", summary_members(snapshot), joined(groups, ","))};
}

/// `levels` are those after /api/devices/.
HttpResponse device_resource(const HttpRequest& request, const Strings& levels, const StatusCache& status) {
    const auto snapshot = status.snapshot(levels[0]);
    if (!snapshot) return no_such_device(levels[0]);
    if (levels.size() == 1) return device_state(*snapshot);
    if (levels.size() == 2 && levels[1] == "meta") return {200, payload::meta_payload(*snapshot->device)};
    if (levels.size() == 2 && levels[1] == "power") {
        if (const auto power = status.power(levels[0])) return {200, power->to_json(status.clock().now())};
    }
    return no_such_path(request);
}

unsigned status_of(const CommandResult& result) {
    if (!result.failure) return 200;
    switch (result.failure->error) {
        case CommandError::unknown_point: return 404;
        case CommandError::not_allowed: return 403;
        case CommandError::bad_value: return 400;
        case CommandError::busy: return 503;
        case CommandError::no_reply: return 504;
        case CommandError::refused:
        case CommandError::not_confirmed: break;
    }
    return 502;
}

HttpResponse wrong_method(const std::string& allowed) {
    auto response = http_failure(405, "wrong_method", "this path takes only " + allowed);
    response.headers["Allow"] = allowed;
    return response;
}

}  // namespace

void route(const HttpRequest& request, const StatusCache& status, const WebHooks& hooks, const Respond& respond) {
    const std::string_view devices = "/api/devices/";
    const auto& path = request.path;
    const auto levels = path.starts_with(devices) ? split(path.substr(devices.size()), '/') : Strings();
    if (levels.size() == 3 && levels[1] == "set") {
        if (request.method != "POST") return respond(wrong_method("POST"));
        // The result also goes to the device's topic, which must not be one of the client's making.
        if (!status.config()->find_device(levels[0])) return respond(no_such_device(levels[0]));
        const CommandRequest order{levels[0], levels[2], request.body, request.arrived + command_lifetime};
        return hooks.submit(order, [respond](const CommandResult& result) {
            respond({status_of(result), payload::result_payload(result)});
        });
    }
    if (request.method != "GET" && request.method != "HEAD") return respond(wrong_method("GET, HEAD"));
    if (!levels.empty()) return respond(device_resource(request, levels, status));
    if (path == "/api/devices") return respond(device_list(status));
    if (path == "/api/status") return respond(bridge_status(request, status, hooks));
    if (path == "/api/events") return respond({200, "[" + joined(status.journal(), ",") + "]"});
    if (path == "/healthz") return respond(liveness(status.health(), hooks.is_alive()));
    if (path == "/metrics")
        return respond({200, "", "text/plain; version=0.0.4; charset=utf-8", {}, metrics_of(status)});
    respond(page_file(request));
}

}  // namespace meterbridge::web
