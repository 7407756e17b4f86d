#pragma once

#include "bridge/base/socket.h"
#include "bridge/base/text.h"

namespace meterbridge {

struct HttpReply {
    int status = 0;  ///< 0 if what came is not HTTP
    std::string body;
};

/// One small request to a server close by, without TLS or redirects. It takes at most 4 s, and reads about 16 KiB at
/// most. Each of `headers` is a whole line, such as `Host: localhost`.
Expected<HttpReply> http_get(const Endpoint& server, std::string_view path, const Strings& headers,
                             const Flag* interrupt = nullptr);

}  // namespace meterbridge
