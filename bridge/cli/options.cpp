#include "bridge/cli/options.h"

#include <fmt/core.h>

#include <csignal>
#include <cstdio>
#include <filesystem>

#include "bridge/setup/config_file.h"
#include "bridge/setup/supervisor.h"
#include "bridge/yaml/variables.h"

namespace meterbridge::cli {
namespace {

constexpr const char* default_config_file = "/etc/meterbridge/meterbridge.yaml";

std::string missing_config_message(const std::filesystem::path& default_file) {
    // The file in the current folder is not used unasked, as it decides which relays move.
    if (std::error_code ignored; std::filesystem::exists(default_file.filename(), ignored)) {
        return fmt::format("there is no configuration at {}; to use the one in this folder, add --config {}",
                           default_file.string(), default_file.filename().string());
    }
    return fmt::format(
        "there is no configuration; make one with `meterbridge setup --config FILE`, pass --config FILE, create {}, or "
        "set METERBRIDGE_PORT and METERBRIDGE_MODEL",
        default_file.string());
}

}  // namespace

CLI::App* add_subcommand(CLI::App& app, const std::string& name, const std::string& about, std::function<Exit()> run) {
    return app.add_subcommand(name, about)->callback([run = std::move(run)] {
        // A CLI11 callback cannot return a value, so the status reaches run_program as an exception.
        const auto status = run();
        if (status != Exit::done) throw CLI::RuntimeError(static_cast<int>(status));
    });
}

Exit fail(Exit status, std::string_view message) {
    // fmt::print would throw if standard error is closed, and this function is also used to report that exception.
    static_cast<void>(std::fprintf(stderr, "%.*s\n", static_cast<int>(message.size()), message.data()));
    return status;
}

void print_now(std::string_view text) {
    static_cast<void>(std::fwrite(text.data(), 1, text.size(), stdout));
    static_cast<void>(std::fflush(stdout));
}

bool report(const yaml::Problems& problems) {
    for (const auto& warning : problems.warnings()) fmt::print(stderr, "warning: {}\n", warning);
    for (const auto& error : problems.errors()) fmt::print(stderr, "{}\n", error);
    return problems.errors().empty();
}

CLI::Option* add_config_option(CLI::App& command, std::string& file) {
    return command
        .add_option("-c,--config", file,
                    "The configuration (default: $METERBRIDGE_CONFIG, else the METERBRIDGE_* variables, else "
                    "/etc/meterbridge/meterbridge.yaml)")
        ->type_name("FILE");
}

std::filesystem::path find_config_file(const std::string& file) {
    if (!file.empty()) return file;
    if (const auto named = yaml::environment("METERBRIDGE_CONFIG")) return *named;
    return yaml::environment("METERBRIDGE_PORT") ? std::filesystem::path() : default_config_file;
}

config::ConfigPtr find_config(const std::string& file, yaml::Problems& problems) {
    const auto path = find_config_file(file);
    if (path.empty()) return config::load_config_from_environment(problems);
    const bool is_named = !file.empty() || yaml::environment("METERBRIDGE_CONFIG");
    // If the check itself fails, for example for lack of permission, loading the file reports the reason.
    std::error_code error;
    if (is_named || std::filesystem::exists(path, error) || error) return config::load_config(path, problems);
    problems.error({}, missing_config_message(path));
    return nullptr;
}

config::ConfigPtr find_config_for_meters(const std::string& file, yaml::Problems& problems) {
    const auto path = find_config_file(file);
    if (path.empty() || !yaml::environment("SUPERVISOR_TOKEN")) return find_config(file, problems);
    return setup::ConfigFile(path, setup::SupervisorBroker::add_placeholder).load(problems);
}

void add_model_options(CLI::App& command, model::OptionChoices& choices) {
    const auto parse_option = [&choices](const Strings& pairs) {
        for (const auto& pair : pairs) {
            const auto equals = pair.find('=');
            if (equals == std::string::npos) throw CLI::ValidationError("--option", "write NAME=VALUE");
            choices.push_back({lower_case(pair.substr(0, equals)), pair.substr(equals + 1), {}});
        }
    };
    command.add_option_function<Strings>("-o,--option", parse_option, "One of the model's options; may be repeated")
        ->type_name("NAME=VALUE")
        ->allow_extra_args(false);
}

CLI::Option* add_duration_option(CLI::App& command, const std::string& name, Duration& time, const std::string& about) {
    const auto parse_option = [name, &time](const std::string& text) {
        const auto parsed = parse_duration(text);
        if (!parsed)
            throw CLI::ValidationError(name, in_quotes(text) + " is not a duration; write it like 500ms or 10s");
        time = *parsed;
    };
    return command.add_option_function<std::string>(name, parse_option, about)->type_name("DURATION");
}

const Flag& stop_signal() {
    static const Flag flag({SIGINT, SIGTERM});
    return flag;
}

const Flag& hangup_signal() {
    static const Flag flag({SIGHUP});
    return flag;
}

}  // namespace meterbridge::cli
