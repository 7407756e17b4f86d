#pragma once

#include <string>
#include <tl/expected.hpp>

namespace meterbridge {

/// A failure that a person can act on. The message names the thing, the cause and the fix.
struct Error {
    std::string message;
};

/// A value, or the reason why there is none. Return a failure as `tl::unexpected(Error{"..."})`.
template <class T, class E = Error>
using Expected = tl::expected<T, E>;

}  // namespace meterbridge
