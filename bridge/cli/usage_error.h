#pragma once

#include <CLI/CLI.hpp>
#include <string>

namespace meterbridge::cli {

/// The message for a command line that `app` has refused. For a word that it does not know, this says what to write
/// instead.
std::string explain_usage_error(const CLI::App& app, const CLI::Error& error);

}  // namespace meterbridge::cli
