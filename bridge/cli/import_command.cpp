// `meterbridge import` converts another program's register map into a configuration and its mappings.

#include <fmt/core.h>

#include <filesystem>
#include <memory>

#include "bridge/cli/options.h"
#include "bridge/importing/import.h"
#include "bridge/importing/report.h"
#include "bridge/importing/save.h"
#include "bridge/payload/json.h"

namespace meterbridge::cli {
namespace {

struct ImportOptions {
    std::string file;
    std::string folder;
    bool json = false;
    importing::Options reading;
};

std::string describe_next_steps(const importing::Import& result, const std::filesystem::path& folder) {
    if (folder.empty()) return "Nothing was written. To write the files, add --out FOLDER.\n";
    std::string text;
    for (const auto& file : result.files) text += fmt::format("Wrote {}\n", (folder / file.path).string());
    return fmt::format(
        "{}Set your broker in the first file. To compare the values with the original's, run:\n"
        "  meterbridge read --config {} --device {}\n",
        text, (folder / result.files.front().path).string(), result.devices.front().name);
}

Exit import_file(const ImportOptions& options) {
    if (const auto port = modbus::parse_port(options.reading.port); !port && !options.reading.port.empty())
        return fail(Exit::usage, "--port: " + port.error().message);
    importing::SourceFiles files;
    const auto result = importing::import_register_map(options.file, files, options.reading);
    if (!result) return fail(Exit::usage, result.error().message);
    if (!options.folder.empty()) {
        if (const auto error = importing::save_new_files(result->files, options.folder))
            return fail(Exit::failed, error->message);
    }
    if (options.json) {
        fmt::print("{}\n", payload::dump(importing::import_json(*result)));
    } else {
        fmt::print("{}\n{}", importing::describe_import(*result), describe_next_steps(*result, options.folder));
    }
    return Exit::done;
}

template <class Enum, size_t size>
CLI::Option* add_choice(CLI::App& command, const std::string& flag, std::optional<Enum>& choice,
                        const EnumNames<Enum, size>& names, const std::string& help) {
    const auto set = [&](const std::string& name) { choice = value_named(names, name); };
    return command.add_option_function<std::string>(flag, set, help)->check(CLI::IsMember(all_names(names)));
}

void add_table_options(CLI::App& command, importing::Options& reading) {
    for (auto* option :
         {add_choice(command, "--numbering", reading.numbering, importing::numbering_names,
                     "What the table calls the first holding register (default: guessed)"),
          add_choice(command, "--radix", reading.radix, importing::radix_names,
                     "How to read addresses without 0x or H (default: guessed)"),
          add_choice(command, "--table", reading.table, modbus::table_names,
                     "For rows that do not say (default: holding)"),
          add_choice(command, "--type", reading.type, importing::type_names, "For rows that do not say (default: u16)"),
          add_choice(command, "--word-order", reading.word_order, importing::word_order_names,
                     "For rows that do not say (default: high_first)")})
        option->group("Tables");
}

}  // namespace

void add_import_command(CLI::App& app) {
    const auto options = std::make_shared<ImportOptions>();
    auto& reading = options->reading;
    auto* command = add_subcommand(app, "import", "Convert a register map from Home Assistant, ESPHome or a table",
                                   [options] { return import_file(*options); });
    command->add_option("file", options->file, "The YAML file or the table")->required()->type_name("FILE");
    command
        ->add_option("-o,--out", options->folder,
                     "Where to write meterbridge.yaml and mappings/ (default: only report)")
        ->type_name("FOLDER");
    add_choice(*command, "--from", reading.format, importing::format_names, "What the file is (default: detected)");
    const auto set_values = [&](const Strings& assignments) {
        for (const auto& assignment : assignments) {
            const auto equals = assignment.find('=');
            if (equals == std::string::npos) throw CLI::ValidationError("--set", "write NAME=VALUE");
            reading.values[assignment.substr(0, equals)] = assignment.substr(equals + 1);
        }
    };
    command
        ->add_option_function<Strings>("--set", set_values,
                                       "The value of a secret, a variable or a substitution; may be repeated")
        ->type_name("NAME=VALUE")
        ->allow_extra_args(false);
    command->add_option("-p,--port", reading.port, "The bus's port, if the file does not give it")->type_name("PORT");
    const auto set_address = [&](int address) { reading.address = address; };
    command->add_option_function<int>("-a,--address", set_address, "The meter's address, if the file does not give it")
        ->check(CLI::Range(1, 255));
    command->add_flag("--json", options->json, "Print the result as JSON, with the text of each file");
    add_table_options(*command, reading);
}

}  // namespace meterbridge::cli
