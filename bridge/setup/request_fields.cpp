#include "bridge/setup/request_fields.h"

#include <fmt/core.h>

#include "bridge/base/text.h"
#include "bridge/setup/draft.h"

namespace meterbridge::setup {

RequestFields::RequestFields(const web::HttpRequest& request) {
    // What is nested too deeply must not be dropped in silence, as it may be the value of an edit.
    const auto check_depth = [](int depth, payload::Json::parse_event_t /*event*/, const payload::Json& /*parsed*/) {
        if (depth > 16) throw BadRequest("the body is nested too deeply");
        return true;
    };
    body_ = payload::Json::parse(request.body, check_depth, false);
    if (!body_.is_object()) throw BadRequest("the body is not a JSON object; see docs/setup-api.md");
}

std::optional<std::string> RequestFields::optional_text(const std::string& name) const {
    const auto value = json(name);
    if (value.is_null()) return std::nullopt;
    if (value.is_number()) return value.dump();
    if (!value.is_string()) throw BadRequest(fmt::format("{} is not a text; see docs/setup-api.md", name));
    const std::string text(trimmed(value.get_ref<const std::string&>()));
    return text.empty() ? std::nullopt : std::optional(text);
}

std::string RequestFields::text(const std::string& name) const {
    auto value = optional_text(name);
    if (!value) throw BadRequest(fmt::format("the {} is missing; fill it in", name));
    return std::move(*value);
}

std::string RequestFields::draft() const {
    const auto value = json("text");
    if (!value.is_string()) throw BadRequest("text is missing; send the configuration in it");
    return value.get<std::string>();
}

web::HttpResponse invalid_draft(const yaml::Problems& problems, const ConfigFile& file, std::string_view draft) {
    const auto& errors = problems.errors();
    return web::json_response({{"ok", false},
                               {"error", "invalid"},
                               {"message", errors.empty() ? "the configuration is not valid" : errors.front()},
                               {"problems", problems_json(problems, file.path(), draft)}},
                              422);
}

}  // namespace meterbridge::setup
