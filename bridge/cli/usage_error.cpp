#include "bridge/cli/usage_error.h"

#include <fmt/core.h>

#include <array>
#include <filesystem>
#include <optional>
#include <string_view>
#include <utility>

#include "bridge/base/text.h"
#include "bridge/modbus/port_settings.h"

namespace meterbridge::cli {
namespace {

/// Commands that other programs have, and what does their job here.
constexpr std::array<std::pair<std::string_view, std::string_view>, 5> foreign_commands{{
    {"help", "write `meterbridge --help`, or `meterbridge COMMAND --help`"},
    {"version", "write `meterbridge --version`"},
    {"start", "write `meterbridge run`"},
    {"status", "write `meterbridge health`, or open the status page"},
    {"reload", "send the running bridge SIGHUP, as `systemctl reload meterbridge` does"},
}};

std::string advice_on_command(const CLI::App& app, const std::string& word) {
    for (const auto& [foreign, advice] : foreign_commands) {
        if (word == foreign) return std::string(advice);
    }
    Strings names;
    for (const auto* command : app.get_subcommands({})) names.push_back(command->get_name());
    return suggest(word, names);
}

std::string advice_on_option(const CLI::App& command, const std::string& word) {
    Strings names;
    for (const auto* option : command.get_options()) {
        for (const auto& name : option->get_lnames()) names.push_back("--" + name);
    }
    return suggest(word, names);
}

/// The option that the user has probably left out before `word`.
std::optional<std::string> option_for_value(const CLI::App& command, const std::string& word) {
    const auto extension = lower_case(std::filesystem::path(word).extension().string());
    const bool is_file = extension == ".yaml" || extension == ".yml" || extension == ".json";
    if (!is_file && !modbus::parse_port(word)) return std::nullopt;
    const std::string name = is_file ? "--config" : "--port";
    const auto* option = command.get_option_no_throw(name);
    return option && option->count() == 0 ? std::optional(name) : std::nullopt;
}

/// Explains the first word that nothing has taken. Such a word is often why CLI11 misses a required option too.
std::optional<std::string> explain_unknown_word(const CLI::App& app, const CLI::App* command) {
    if (const auto words = app.remaining(); !words.empty()) {
        const auto& word = words.front();
        if (word.starts_with('-'))
            return "the command comes before its options, as in `meterbridge run --config meterbridge.yaml`";
        return fmt::format("there is no command {}; {}", in_quotes(word), advice_on_command(app, word));
    }
    const auto words = command ? command->remaining() : Strings();
    if (words.empty()) return std::nullopt;
    const auto& word = words.front();
    if (word.starts_with("--") && word != "--") {
        const auto name = word.substr(0, word.find('='));
        return fmt::format("{} has no option {}; {}", command->get_name(), in_quotes(name),
                           advice_on_option(*command, name));
    }
    const auto option = option_for_value(*command, word);
    if (!option) return std::nullopt;
    return fmt::format("write {} before {}", *option, in_quotes(word));
}

}  // namespace

std::string explain_usage_error(const CLI::App& app, const CLI::Error& error) {
    const auto commands = app.get_subcommands();
    const auto* command = commands.empty() ? nullptr : commands.front();
    // A bad value stops the parser, which then has not seen the rest of the words.
    const bool has_read_all = dynamic_cast<const CLI::ExtrasError*>(&error) != nullptr ||
                              dynamic_cast<const CLI::RequiredError*>(&error) != nullptr ||
                              dynamic_cast<const CLI::RequiresError*>(&error) != nullptr;
    const auto explanation = has_read_all ? explain_unknown_word(app, command) : std::nullopt;
    return fmt::format("{}\nFor more information, run `meterbridge {}--help`.", explanation.value_or(error.what()),
                       command ? command->get_name() + " " : "");
}

}  // namespace meterbridge::cli
