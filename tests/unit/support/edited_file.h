#pragma once

// A configuration file in a temporary folder, for tests of what the browser may do with it.

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>

#include "bridge/setup/config_file.h"
#include "tests/unit/support/catch.h"

namespace meterbridge::edited_file {

inline const std::string one_bus =
    "buses:\n  - name: panel\n    port: tcp://127.0.0.1\n    devices:\n      - {name: main, model: pzem-016, address: "
    "1}\n";

inline bool contains(std::string_view text, std::string_view part) { return text.find(part) != std::string_view::npos; }

/// `text` with the first `from` replaced.
inline std::string with(std::string text, std::string_view from, std::string_view to) {
    INFO(text);
    REQUIRE(contains(text, from));
    return text.replace(text.find(from), from.size(), to);
}

inline std::string bytes_of(const std::filesystem::path& path) { return yaml::read_small_file(path).value(); }
inline void write_to(const std::filesystem::path& path, std::string_view bytes) { std::ofstream(path) << bytes; }

inline std::filesystem::path make_folder() {
    std::string pattern = std::filesystem::temp_directory_path() / "meterbridge-edit-XXXXXX";
    REQUIRE(mkdtemp(pattern.data()));
    return pattern;
}

struct EditedFile {
    std::filesystem::path folder = make_folder();
    setup::ConfigFile file{folder / "site.yaml"};

    EditedFile() = default;
    explicit EditedFile(std::string_view bytes) { write_to(file.path(), bytes); }
    ~EditedFile() {
        std::error_code ignored;
        std::filesystem::remove_all(folder, ignored);
    }

    std::string bytes() const { return bytes_of(file.path()); }
    std::string shown() const { return file.read().value().text; }

    /// The errors of a draft, one on each line.
    std::string errors_of(std::string_view draft) const {
        yaml::Problems problems;
        const bool is_valid = file.check(draft, problems) != nullptr;
        CHECK(is_valid == problems.errors().empty());
        return joined(problems.errors(), "\n");
    }

    config::Settings save(std::string_view draft) {
        yaml::Problems problems;
        const auto saved = file.save(draft, std::nullopt, problems);
        INFO(draft);
        INFO((saved ? "" : saved.error().message + "\n" + joined(problems.errors(), "\n")));
        REQUIRE(saved);
        return saved->config->settings;
    }
};

}  // namespace meterbridge::edited_file
