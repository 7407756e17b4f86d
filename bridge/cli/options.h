#pragma once

// What the subcommands share. Each is a file of its own that adds itself to the command line.

#include <CLI/CLI.hpp>
#include <functional>
#include <string>

#include "bridge/base/descriptor.h"
#include "bridge/config/resolved_config.h"

namespace meterbridge::cli {

enum class Exit { done = 0, failed = 1, usage = 2 };

/// Adds a subcommand. `run` is called if it is the one chosen, and gives the exit status.
CLI::App* add_subcommand(CLI::App& app, const std::string& name, const std::string& about, std::function<Exit()> run);

/// Prints `message` on standard error, and returns `status`.
Exit fail(Exit status, std::string_view message);

/// Prints on standard output at once. A reader that has gone shows only in `ferror(stdout)`.
void print_now(std::string_view text);

/// Prints the warnings and errors on standard error. True if there is no error.
bool report(const yaml::Problems& problems);

/// Adds `--config`.
CLI::Option* add_config_option(CLI::App& command, std::string& file);

/// The site in `file`; if that is empty, the one that the environment describes or names. Null if it is faulty.
config::ConfigPtr find_config(const std::string& file, yaml::Problems& problems);

/// Adds the repeatable `--option NAME=VALUE`.
void add_model_options(CLI::App& command, model::OptionChoices& choices);

/// The default of `--for`: long enough never to come, and short enough to add to an Instant.
constexpr Duration for_ever = 100 * 365 * 24h;

/// Adds an option that takes a duration such as `10s`.
CLI::Option* add_duration_option(CLI::App& command, const std::string& name, Duration& time, const std::string& about);

/// From the first call on, which must precede any thread, SIGINT and SIGTERM raise this flag and do not end the
/// process.
const Flag& stop_signal();
/// Likewise for SIGHUP.
const Flag& hangup_signal();

// The subcommands, each in NAME_command.cpp.
void add_run_command(CLI::App& app);
void add_demo_command(CLI::App& app);
void add_check_command(CLI::App& app);
void add_read_command(CLI::App& app);
void add_write_command(CLI::App& app);
void add_health_command(CLI::App& app);
void add_scan_command(CLI::App& app);
void add_doctor_command(CLI::App& app);
void add_models_command(CLI::App& app);
void add_simulate_command(CLI::App& app);

}  // namespace meterbridge::cli
