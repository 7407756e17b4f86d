#include "bridge/setup/config_file.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "bridge/setup/draft.h"
#include "bridge/setup/editor_rules.h"
#include "bridge/setup/hidden_secrets.h"
#include "bridge/yaml/encoding.h"
#include "bridge/yaml/salvage.h"

namespace meterbridge::setup {
namespace {

/// The file at one moment.
struct FileSnapshot {
    bool exists = false;
    std::string bytes;
    std::string text;   ///< from `editable_text`
    std::string stamp;  ///< changes whenever the file is written

    /// A hash of the bytes would let an editor test guesses at a password, so the secrets count only through `stamp`.
    std::string tag() const { return fmt::format("{:016x}", stable_hash(stamp + hide_secrets(text).value_or(""))); }
};

Expected<FileSnapshot> take_snapshot(const std::filesystem::path& path) {
    const auto failure = [&](std::string_view cause) {
        return tl::unexpected(Error{printable(fmt::format("cannot read {}: {}", path.string(), cause))});
    };
    struct stat status {};
    if (stat(path.c_str(), &status) != 0) {
        if (errno == ENOENT) return FileSnapshot();
        return failure(error_text(errno) + "; check the path and its permissions");
    }
    if (!S_ISREG(status.st_mode)) return failure("it is not an ordinary file; name one with --config");
    const auto bytes = yaml::read_small_file(path);
    if (!bytes) return failure(bytes.error().message + "; check the path and its permissions");
    if (bytes->size() >= yaml::max_document_bytes) return failure("it reaches 1 MiB; make it smaller");
    return FileSnapshot{true, *bytes, yaml::editable_text(*bytes),
                        fmt::format("{} {} {} ", status.st_ino, status.st_mtim.tv_sec, status.st_mtim.tv_nsec)};
}

enum class DraftPart { whole, broker };

/// Leaves out all but `mqtt`.
void keep_only_broker(RestoredDraft& draft) {
    std::erase_if(draft.root.items, [](const yaml::Node& item) { return lower_case(item.key) != "mqtt"; });
    std::erase_if(draft.unknown, [](const KeyedValue& value) { return value.section() != "mqtt"; });
}

/// Parses a draft, puts its secrets back, and applies the rules for editors. Returns nothing if it is not safe to
/// resolve.
std::optional<RestoredDraft> admit_draft(const Expected<FileSnapshot>& saved, std::string_view draft, DraftPart part,
                                         const std::filesystem::path& path, yaml::Problems& problems) {
    if (!saved) {
        problems.error({}, saved.error().message);
        return std::nullopt;
    }
    // An empty draft has a broker if `complete` adds one.
    if (part == DraftPart::broker && draft_tree(draft) == payload::Json::object()) draft = "{}";
    const auto root = yaml::parse_document(draft, path.string(), problems);
    if (!root) return std::nullopt;
    auto restored = restore_secrets(saved->text, yaml::decode_text(draft), *root);
    if (!restored) {
        problems.error({}, fmt::format("a hidden secret cannot be put back where its {} now stands; undo that change, "
                                       "or type the secret again",
                                       in_quotes(secret_placeholder)));
        return std::nullopt;
    }
    if (part == DraftPart::broker) keep_only_broker(*restored);
    const auto errors_before = problems.error_count();
    check_editor_rules(yaml::salvage_document(saved->text), restored->root, restored->restored, problems);
    return problems.error_count() == errors_before ? std::move(restored) : std::nullopt;
}

/// Passes on what resolving `draft` has `found`, without quoting a secret, and reports its unknown placeholders.
void report_resolved(const RestoredDraft& draft, const yaml::Problems& found, yaml::Problems& problems) {
    for (auto problem : found.all()) {
        const auto is_about = [&](const KeyedValue& value) {
            // An error in an option is reported at its key.
            return value.where.file == problem.where.file && value.where.line == problem.where.line &&
                   (value.where.column == problem.where.column || has_free_key(value));
        };
        if (problem.message.find('"') != std::string::npos && std::ranges::any_of(draft.restored, is_about))
            problem.message = "the hidden value here is not valid, or needs a variable that is not set; type it again";
        // The placeholder is shorter than a token has to be, and is reported below.
        if (!draft.unknown.empty() && problem.message.find("short enough to guess") != std::string::npos) continue;
        problem.is_error ? problems.error(problem.where, problem.message)
                         : problems.warning(problem.where, problem.message);
    }
    for (const auto& value : draft.unknown) {
        // Under a misspelt key, the secret comes back once the key is mended.
        const auto is_on_line = [&](const yaml::Problem& other) {
            return other.is_error && other.where.line == value.where.line;
        };
        if (!is_secret_setting(value) && std::ranges::any_of(problems.all(), is_on_line)) continue;
        problems.error({value.where.file, value.where.line, value.where.column},
                       fmt::format("{} stands for nothing here, as the saved file has no valid secret under this key; "
                                   "type the value itself",
                                   in_quotes(secret_placeholder)));
    }
}

config::ConfigPtr resolve_draft(const RestoredDraft& draft, const std::filesystem::path& path,
                                const std::function<void(yaml::Node&)>& complete, yaml::Problems& problems) {
    auto root = draft.root;
    if (complete) complete(root);
    yaml::Problems found;
    auto config = config::resolve_config(std::move(root), path.parent_path(), found);
    report_resolved(draft, found, problems);
    return problems.error_count() == 0 ? config : nullptr;
}

/// The bytes to write for `checked`. They have the encoding and the line ends of `draft`, unless those are the plain
/// ones that a browser sends, and then those of the saved file. Returns nothing if they would not be read as checked.
std::optional<std::string> bytes_to_save(const RestoredDraft& checked, std::string_view draft,
                                         const FileSnapshot& saved) {
    const bool is_plain = yaml::decode_text(draft) == draft;
    for (const auto legacy : {yaml::LegacyLines::keep, yaml::LegacyLines::convert}) {
        auto bytes =
            yaml::encode_like(checked.text, is_plain || checked.text == saved.text ? saved.bytes : draft, legacy);
        yaml::Problems problems;
        const auto root = yaml::parse_document(bytes, "", problems);
        if (root && problems.error_count() == 0 && has_same_values(*root, checked.root)) return bytes;
    }
    return std::nullopt;
}

}  // namespace

ConfigFile::ConfigFile(std::filesystem::path path, std::function<void(yaml::Node&)> complete)
    : path_(std::move(path)), complete_(std::move(complete)) {}

config::ConfigPtr ConfigFile::load(yaml::Problems& problems) const {
    auto root = yaml::load_document(path_, problems);
    if (!root) return nullptr;
    if (complete_) complete_(*root);
    return config::resolve_config(std::move(*root), path_.parent_path(), problems);
}

Expected<ConfigFile::Version> ConfigFile::read() const {
    const auto saved = take_snapshot(path_);
    if (!saved) return tl::unexpected(saved.error());
    auto text = hide_secrets(saved->text);
    if (!text) return tl::unexpected(text.error());
    return Version{std::move(*text), saved->tag()};
}

config::ConfigPtr ConfigFile::check(std::string_view draft, yaml::Problems& problems) const {
    const auto admitted = admit_draft(take_snapshot(path_), draft, DraftPart::whole, path_, problems);
    return admitted ? resolve_draft(*admitted, path_, complete_, problems) : nullptr;
}

std::optional<config::MqttSettings> ConfigFile::check_broker(std::string_view draft, yaml::Problems& problems) const {
    const auto admitted = admit_draft(take_snapshot(path_), draft, DraftPart::broker, path_, problems);
    if (!admitted) return std::nullopt;
    auto root = admitted->root;
    if (complete_) complete_(root);
    yaml::Problems found;
    auto mqtt = config::read_mqtt_settings(root, path_.parent_path(), found);
    report_resolved(*admitted, found, problems);
    return problems.error_count() == 0 ? std::optional(std::move(mqtt)) : std::nullopt;
}

Expected<ConfigFile::Saved, ConfigFile::SaveFailure> ConfigFile::save(
    std::string_view draft, const std::optional<std::string>& tag, yaml::Problems& problems,
    const std::function<void(const config::ConfigPtr&)>& check_more) {
    using Cause = SaveFailure::Cause;
    const auto failure = [](Cause cause, std::string_view message) {
        return tl::unexpected(SaveFailure{cause, std::string(message)});
    };
    constexpr std::string_view outdated =
        "the file has changed since it was opened; load it again, and repeat your changes";
    const std::scoped_lock lock(save_mutex_);
    const auto saved = take_snapshot(path_);
    if (!saved) return failure(Cause::not_written, saved.error().message);
    if (tag && *tag != saved->tag()) return failure(Cause::outdated, outdated);

    const auto admitted = admit_draft(saved, draft, DraftPart::whole, path_, problems);
    const auto config = admitted ? resolve_draft(*admitted, path_, complete_, problems) : nullptr;
    if (config && check_more) check_more(config);
    const auto bytes = config ? bytes_to_save(*admitted, draft, *saved) : std::nullopt;
    if (config && !bytes)
        problems.error({}, "this text cannot be saved in the file's encoding; shorten it, or save the file as UTF-8");
    if (!bytes || problems.error_count() > 0)
        return failure(Cause::invalid, "the configuration has errors, so it was not saved; correct them");
    if (saved->exists && *bytes == saved->bytes) return Saved{config, saved->tag()};

    // Someone may have edited the file by hand while the draft was checked.
    if (const auto now = take_snapshot(path_); now && now->bytes != saved->bytes)
        return failure(Cause::outdated, outdated);
    if (const auto error = replace_file(path_, *bytes)) return failure(Cause::not_written, error->message);
    // If the file has been changed again already, no tag may match it.
    const auto written = take_snapshot(path_);
    if (!saved->bytes.empty()) backup_.keep(path_, saved->bytes);
    return Saved{config, written && written->bytes == *bytes ? written->tag() : saved->tag()};
}

}  // namespace meterbridge::setup
