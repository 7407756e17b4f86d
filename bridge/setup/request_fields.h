#pragma once

// Reads the body of an editor's request, and refuses one that is wrong.

#include <stdexcept>

#include "bridge/payload/json.h"
#include "bridge/setup/config_file.h"
#include "bridge/web/http.h"

namespace meterbridge::setup {

/// A request that is malformed. It is answered with status 400 and this message.
struct BadRequest : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// The members of a request's JSON body. All functions throw BadRequest.
class RequestFields {
public:
    explicit RequestFields(const web::HttpRequest& request);

    /// Null if it is missing.
    payload::Json json(const std::string& name) const { return body_.value(name, payload::Json()); }
    /// A number also counts as text, because forms and programs send either. Nothing if it is missing, null or empty.
    std::optional<std::string> optional_text(const std::string& name) const;
    std::string text(const std::string& name) const;
    /// The member `text`, which is a draft of the configuration and may be empty.
    std::string draft() const;
    bool flag(const std::string& name) const { return json(name) == true; }

private:
    payload::Json body_;
};

/// The response with status 422. Its message is the first error, for clients that show no more than that.
web::HttpResponse invalid_draft(const yaml::Problems& problems, const ConfigFile& file, std::string_view draft);

}  // namespace meterbridge::setup
