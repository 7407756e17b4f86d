#pragma once

namespace meterbridge::cli {

/// Unmaps the pages of code and constants that starting has touched, such as the YAML parser's and those of the TLS
/// library that libmicrohttpd brings along. They come back from their files if they are needed again.
void release_start_up_pages();

}  // namespace meterbridge::cli
