#pragma once

#include <filesystem>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "bridge/base/expected.h"
#include "bridge/config/resolved_config.h"
#include "bridge/setup/atomic_file.h"
#include "bridge/yaml/document.h"

namespace meterbridge::setup {

/// The configuration file, as an editor in the browser may read and change it. Any thread may call it.
class ConfigFile {
public:
    /// `complete` may add to a parsed file before it is resolved, as the add-on adds the Supervisor's broker. The rules
    /// for editors do not apply to what it adds, and a `${NAME}` in that is expanded.
    explicit ConfigFile(std::filesystem::path path, std::function<void(yaml::Node&)> complete = {});

    const std::filesystem::path& path() const { return path_; }
    /// The file as it is on the disk.
    config::ConfigPtr load(yaml::Problems& problems) const;

    struct Version {
        std::string text;  ///< in UTF-8 with LF line ends, and with its secrets hidden
        std::string tag;   ///< hex digits that change with the file, and tell nothing of its secrets
    };
    /// A missing file has empty text.
    Expected<Version> read() const;

    /// A draft is text from the browser. This puts its hidden secrets back, refuses what an editor may not do, and
    /// resolves it. The positions of the problems are in the draft.
    config::ConfigPtr check(std::string_view draft, yaml::Problems& problems) const;
    /// Like `check`, but only the section `mqtt` counts.
    std::optional<config::MqttSettings> check_broker(std::string_view draft, yaml::Problems& problems) const;

    struct Saved {
        config::ConfigPtr config;
        std::string tag;
    };
    struct SaveFailure {
        enum class Cause { invalid, outdated, not_written } cause;
        std::string message;
    };
    /// Checks the draft and writes it, in the file's own encoding. With a `tag`, the file must still be that version.
    /// `check_more` gets a valid draft, and stops the save by adding an error to `problems`.
    Expected<Saved, SaveFailure> save(std::string_view draft, const std::optional<std::string>& tag,
                                      yaml::Problems& problems,
                                      const std::function<void(const config::ConfigPtr&)>& check_more = {});

private:
    std::filesystem::path path_;
    std::function<void(yaml::Node&)> complete_;
    std::mutex save_mutex_;
    BackupKeeper backup_;  ///< guarded by `save_mutex_`
};

}  // namespace meterbridge::setup
