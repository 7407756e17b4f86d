// `meterbridge models` lists the meter models, or prints the page of one model. The text comes from bridge/docgen.

#include <fmt/core.h>

#include "bridge/cli/options.h"
#include "bridge/docgen/model_pages.h"

namespace meterbridge::cli {
namespace {

struct ModelsArguments {
    std::string model;
    model::OptionChoices options;
    Strings folders;
    bool markdown = false;
};

Exit print_models(const ModelsArguments& arguments) {
    model::Catalog catalog({arguments.folders.begin(), arguments.folders.end()});
    yaml::Problems problems;
    if (arguments.model.empty()) {
        if (!arguments.options.empty()) return fail(Exit::usage, "--option belongs to one model; name it");
        catalog.check_folders(problems);
        fmt::print("{}", docgen::model_list_page(catalog, arguments.markdown, problems));
    } else if (auto* model = catalog.find(arguments.model, problems)) {
        fmt::print("{}", docgen::model_page(*model, arguments.options, arguments.markdown, problems));
    }
    return report(problems) ? Exit::done : Exit::usage;
}

}  // namespace

void add_models_command(CLI::App& app) {
    const auto arguments = std::make_shared<ModelsArguments>();
    auto* command = add_subcommand(app, "models", "List the models, or show one's points, options and caveats",
                                   [arguments] { return print_models(*arguments); });
    command->add_option("model", arguments->model, "The model to show")->type_name("MODEL");
    add_model_options(*command, arguments->options);
    command->add_option("--mappings", arguments->folders, "A folder of your own mappings; may be repeated")
        ->check(CLI::ExistingDirectory.description(""))
        ->type_name("DIR")
        ->allow_extra_args(false);
    command->add_flag("--markdown", arguments->markdown, "Print Markdown");
}

}  // namespace meterbridge::cli
