#pragma once

#include <span>
#include <string_view>

namespace meterbridge {

/// A file that cmake/embed.cmake compiled into the program.
struct EmbeddedFile {
    std::string_view name;
    std::string_view content;
};

/// The model files of the built-in meters.
std::span<const EmbeddedFile> embedded_mappings();
/// One file: examples/demo.yaml, the configuration of `meterbridge demo`.
std::span<const EmbeddedFile> embedded_demo();
/// The files of the web page.
std::span<const EmbeddedFile> embedded_page();

}  // namespace meterbridge
