#include "bridge/setup/import_routes.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/base/memory.h"
#include "bridge/importing/import.h"
#include "bridge/importing/report.h"
#include "bridge/setup/choices.h"
#include "bridge/setup/draft.h"
#include "bridge/setup/import_request.h"
#include "bridge/setup/imported_mappings.h"

namespace meterbridge::setup {
namespace {

using payload::Json;

Expected<importing::Import> import_sent_files(const ImportRequest& request) {
    importing::SourceFiles files(request.files);
    auto result = importing::import_register_map(request.main_path, files, request.options);
    return_freed_memory();
    return result;
}

web::HttpResponse not_imported(const Error& error) { return web::http_failure(422, "not_imported", error.message); }

web::HttpResponse preview_import(const RequestFields& fields) {
    const auto result = import_sent_files(read_import_request(fields));
    if (!result) return not_imported(result.error());
    auto body = importing::import_json(*result);
    body.erase("files");
    body["buses"] = draft_tree(result->files.front().text).at("buses");
    return web::json_response(body);
}

/// The folders of the configuration in force, and those of the file, which may have errors or may have changed since.
std::vector<std::filesystem::path> listed_mapping_folders(const ConfigManager& manager, const ConfigFile& file) {
    auto folders = manager.mapping_folders();
    yaml::Problems ignored;
    if (auto root = yaml::load_document(file.path(), ignored)) {
        const auto in_file = config::read_settings(*root, file.path().parent_path(), ignored).mapping_folders;
        folders.insert(folders.end(), in_file.begin(), in_file.end());
    }
    return folders;
}

/// The texts of the mappings that `models` names, by that name.
std::map<std::string, std::string> chosen_mappings(const importing::Import& result, const Json& models) {
    const auto is_text = [](const Json& model) { return model.is_string(); };
    if (!models.is_array() || !std::all_of(models.begin(), models.end(), is_text))
        throw BadRequest("models is not a list of names; send those of the models to store");
    std::map<std::string, std::string> texts;
    for (const auto& model : models) {
        const auto name = model.get<std::string>();
        const auto path = fmt::format("mappings/{}.yaml", name);
        const auto found = std::ranges::find(result.files, path, &importing::OutputFile::path);
        if (found == result.files.end()) throw BadRequest(fmt::format("this import has no model {}", in_quotes(name)));
        texts[name] = found->text;
    }
    return texts;
}

/// The files are imported again, so that only a mapping that the import has made and checked can reach the disk.
web::HttpResponse store_import(const RequestFields& fields, const ConfigManager& manager, const ConfigFile& file) {
    auto request = read_import_request(fields);
    request.options.compare_with_built_in = false;
    const auto result = import_sent_files(request);
    if (!result) return not_imported(result.error());
    const auto folder = imported_mappings_folder(file.path());
    const auto names =
        store_mappings(chosen_mappings(*result, fields.json("models")), folder, listed_mapping_folders(manager, file));
    if (!names) return web::http_failure(500, "not_written", names.error().message);
    auto models = Json::object();
    for (const auto& name : *names) {
        log_info("the model {} was imported from the page into {}", name.second, folder.string());
        models[name.first] = name.second;
    }
    return web::json_response({{"ok", true}, {"models", models}});
}

web::HttpResponse models_with_imported(const ConfigManager& manager, const ConfigFile& file) {
    auto folders = manager.mapping_folders();
    folders.push_back(imported_mappings_folder(file.path()));
    return web::json_response(models_json(folders));
}

}  // namespace

web::HttpResponse answer_import_request(const web::HttpRequest& request, const ConfigManager& manager,
                                        const ConfigFile& file) {
    if (request.path == "/api/import/models") {
        const bool only_reads = request.method == "GET" || request.method == "HEAD";
        return only_reads ? models_with_imported(manager, file) : web::wrong_method("GET, HEAD");
    }
    const bool stores = request.path == "/api/import/mappings";
    if (!stores && request.path != "/api/import") return web::no_such_path(request);
    if (request.method != "POST") return web::wrong_method("POST");
    const RequestFields fields(request);
    return stores ? store_import(fields, manager, file) : preview_import(fields);
}

}  // namespace meterbridge::setup
