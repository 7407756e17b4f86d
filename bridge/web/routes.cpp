#include "bridge/web/routes.h"

#include <fmt/core.h>

#include <filesystem>
#include <map>

#include "bridge/base/embedded.h"
#include "bridge/base/text.h"
#include "bridge/base/version.h"
#include "bridge/core/command_parser.h"
#include "bridge/model/units.h"
#include "bridge/payload/json.h"
#include "bridge/payload/payloads.h"
#include "bridge/web/auth.h"
#include "bridge/web/metrics.h"

namespace meterbridge::web {
namespace {

using payload::Json;

constexpr EnumNames<FileState, 3> file_state_names{
    {{FileState::ok, "ok"}, {FileState::missing, "missing"}, {FileState::broken, "broken"}}};

HttpResponse no_such_device(const std::string& name) {
    return http_failure(404, "not_found", fmt::format("there is no device {}; see /api/devices", in_quotes(name)));
}

/// One of the status page's files, which are compiled into the program.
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

/// /healthz needs no token, so its response holds only counts and flags, and no names.
HttpResponse liveness(const Health& health, bool alive) {
    const Json body{{"alive", alive},
                    {"devices", health.devices},
                    {"devices_online", health.devices_online},
                    {"broker_connected", health.broker_connected},
                    {"store_ok", health.store.problem.empty()}};
    return {alive ? 200U : 503U, payload::dump(body)};
}

/// Tells the page whether this client may do something. `locked` means that it could with the right token.
std::string_view permission(bool is_possible, bool is_granted) {
    if (!is_possible) return "off";
    return is_granted ? "on" : "locked";
}

HttpResponse bridge_status(const HttpRequest& request, const StatusCache& status, const WebHooks& hooks) {
    const auto config = status.config();
    const auto& http = config->settings.http;
    const auto file_state = hooks.editor.file_state ? hooks.editor.file_state() : FileState::ok;
    const bool takes_commands = !http.token.empty() || http.allows_editing();
    return json_response({{"version", program_version},
                          {"alive", hooks.is_alive()},
                          {"prefix", config->settings.mqtt.prefix},
                          {"commands", permission(takes_commands, may_send_commands(request, http))},
                          {"editing", permission(http.allows_editing(), is_editor(request, http))},
                          {"configuration", name_of(file_state_names, file_state)},
                          {"running", static_cast<bool>(hooks.submit)},
                          {"health", payload::health_json(status.health(), hooks.instance)}});
}

Json watts_json(const DeviceSnapshot& snapshot, size_t point) {
    const auto power = model::number_in(snapshot.value(point).value);
    if (!power) return nullptr;
    const double factor = model::unit_named(snapshot.device->point(point).unit).factor;
    return payload::json_number(factor == 1 ? *power : model::without_rounding_error(*power * factor));
}

/// One item of /api/devices.
Json device_summary(const DeviceSnapshot& snapshot) {
    const auto power = snapshot.device->find_role(model::Role::active_power);
    auto summary = payload::device_json(*snapshot.device);
    summary["online"] = snapshot.online.has_value() ? Json(*snapshot.online) : Json();
    summary["reason"] = snapshot.offline_reason.empty() ? Json() : Json(snapshot.offline_reason);
    summary["active_power"] = power ? watts_json(snapshot, *power) : Json();
    return summary;
}

HttpResponse device_list(const StatusCache& status) {
    auto list = Json::array();
    for (const auto& device : status.config()->devices_in_order()) {
        if (const auto snapshot = status.snapshot(device->name())) list.push_back(device_summary(*snapshot));
    }
    return json_response(list);
}

/// The summary, with one more member: `state`, which holds the latest state message of each group. The messages are
/// inserted as text, because parsing and printing them again could change their digits. See payload::state_payload().
HttpResponse device_state(const DeviceSnapshot& snapshot) {
    Strings groups;
    for (const auto& reading : snapshot.readings) {
        if (!reading) continue;
        const auto& group = snapshot.device->groups()[reading->group];
        groups.push_back(model::json_string(group.name) + ":" + payload::state_payload(*reading));
    }
    auto body = payload::dump(device_summary(snapshot));
    body.insert(body.size() - 1, R"(,"state":{)" + joined(groups, ",") + "}");  // before the closing brace
    return {200, std::move(body)};
}

/// `segments` are the parts of the path after /api/devices/, such as {"main", "meta"}.
HttpResponse device_resource(const HttpRequest& request, const Strings& segments, const StatusCache& status) {
    const auto snapshot = status.snapshot(segments[0]);
    if (!snapshot) return no_such_device(segments[0]);
    if (segments.size() == 1) return device_state(*snapshot);
    if (segments.size() == 2 && segments[1] == "meta") return {200, payload::meta_payload(*snapshot->device)};
    if (segments.size() == 2 && segments[1] == "energy") return json_response(status.recent_energy(*snapshot));
    if (segments.size() == 2 && segments[1] == "power") {
        if (const auto power = status.power(segments[0])) return json_response(power->to_json(status.clock().now()));
    }
    return no_such_path(request);
}

unsigned http_status_of(const CommandResult& result) {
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

/// Handles /api/devices/DEVICE/set/POINT.
void submit_command(const HttpRequest& request, const std::string& device, const std::string& point,
                    const StatusCache& status, const WebHooks& hooks, const Respond& respond) {
    if (request.method != "POST") return respond(wrong_method("POST"));
    // A command's result is also published on an MQTT topic that contains the device's name. An unknown device is
    // refused here, so that an HTTP client cannot make the bridge publish on a topic of the client's choice.
    if (!status.config()->find_device(device)) return respond(no_such_device(device));
    const CommandRequest command{device, point, request.body, request.arrived + command_lifetime};
    hooks.submit(command, [respond](const CommandResult& result) {
        respond({http_status_of(result), payload::result_payload(result)});
    });
}

}  // namespace

size_t body_limit(const HttpRequest& request) {
    // An editor sends the whole configuration, and JSON's escapes can double its size.
    return is_editor_path(request.path) ? 2 * yaml::max_document_bytes : max_command_bytes;
}

void route(const HttpRequest& request, const StatusCache& status, const WebHooks& hooks, const Respond& respond) {
    if (is_editor_path(request.path) && hooks.editor.handle) return hooks.editor.handle(request, respond);
    const std::string_view device_prefix = "/api/devices/";
    const auto& path = request.path;
    const auto segments = path.starts_with(device_prefix) ? split(path.substr(device_prefix.size()), '/') : Strings();
    if (segments.size() == 3 && segments[1] == "set")
        return submit_command(request, segments[0], segments[2], status, hooks, respond);
    if (request.method != "GET" && request.method != "HEAD") return respond(wrong_method("GET, HEAD"));
    if (!segments.empty()) return respond(device_resource(request, segments, status));
    if (path == "/api/devices") return respond(device_list(status));
    if (path == "/api/status") return respond(bridge_status(request, status, hooks));
    if (path == "/api/events") return respond(json_response(status.journal()));
    if (path == "/healthz") return respond(liveness(status.health(), hooks.is_alive()));
    if (path == "/metrics")
        return respond({200, "", "text/plain; version=0.0.4; charset=utf-8", {}, metrics_of(status)});
    respond(page_file(request));
}

}  // namespace meterbridge::web
