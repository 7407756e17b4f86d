#pragma once

#include <span>
#include <string_view>

namespace meterbridge {

/// A file that cmake/embed.cmake compiled into the program.
struct EmbeddedFile {
    std::string_view name;
    std::string_view content;
};

std::span<const EmbeddedFile> embedded_mappings();
std::span<const EmbeddedFile> embedded_demo();
std::span<const EmbeddedFile> embedded_page();

}  // namespace meterbridge
