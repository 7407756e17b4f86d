#pragma once

// What the main thread does under `run`, `setup` and `addon`.

#include "bridge/cli/options.h"
#include "bridge/setup/config_manager.h"

namespace meterbridge::cli {

/// The docs promise that the program ends within 2 s of SIGTERM.
constexpr Duration stop_timeout = 1700ms;

/// Runs the bridge until SIGTERM or SIGINT comes. Meanwhile it handles SIGHUP, editors' requests and other subcommands'
/// connections, and feeds systemd's watchdog. If `config` is null, the file is loaded here, and may be missing or
/// broken. `on_ready` is called once the page's port is open.
Exit run_until_stopped(setup::ConfigManager::Options options, config::ConfigPtr config,
                       const std::function<void()>& on_ready = {});

}  // namespace meterbridge::cli
