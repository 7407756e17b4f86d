// Writing the configuration file.

#include <sys/resource.h>
#include <sys/stat.h>

#include <array>
#include <csignal>
#include <thread>

#include "tests/unit/support/edited_file.h"

namespace meterbridge::saving_test {
using namespace edited_file;
namespace fs = std::filesystem;
using Cause = setup::ConfigFile::SaveFailure::Cause;

const std::string text = "mqtt:\n  url: mqtt://broker\n  username: u\n  password: abc\n" + one_bus;

/// `ascii` with other line ends, and with the zero bytes of UTF-16 or UTF-32.
std::string encoded(std::string_view ascii, std::string_view line_end, size_t zeros_before = 0,
                    size_t zeros_after = 0) {
    std::string bytes;
    for (const char c : joined(split(ascii, '\n'), line_end))
        bytes.append(zeros_before, '\0').append(1, c).append(zeros_after, '\0');
    return bytes;
}

TEST_CASE("saving: the file keeps its encoding and its line ends") {
    const std::vector<std::string (*)(const std::string&)> forms{
        [](const std::string& plain) { return "\xEF\xBB\xBF" + encoded(plain, "\r\n"); },
        [](const std::string& plain) { return encoded(plain, "\r"); },
        [](const std::string& plain) { return "\xFF\xFE" + encoded(plain, "\r\n", 0, 1); },
        [](const std::string& plain) { return encoded(plain, "\n", 1, 0); },
        [](const std::string& plain) { return std::string("\0\0\xFE\xFF", 4) + encoded(plain, "\n", 3, 0); },
        [](const std::string& plain) { return with(plain, "panel\n", "panel  # Z\xE4hler\r\n"); },
    };
    for (const auto form : forms) {
        EditedFile site(form(text));
        const auto shown = site.shown();
        CHECK(is_utf8(shown));
        CHECK(shown.starts_with("mqtt:\n"));
        site.save(shown);
        CHECK(site.bytes() == form(text));
        site.save(shown + "log: debug\n");
        CHECK(site.bytes() == form(text + "log: debug\n"));
    }
}

TEST_CASE("saving: a value in Latin-1 is mended by saving it") {
    EditedFile site(with(text, "address", "title: Z\xE4hler, address"));
    site.save(site.shown());
    CHECK(site.bytes() == with(text, "address", "title: Z\u00E4hler, address"));
}

TEST_CASE("saving: a new file and its folders are private") {
    const EditedFile site;
    setup::ConfigFile file(site.folder / "a/b/site.yaml");
    CHECK(file.read().value().text == "");
    yaml::Problems problems;
    REQUIRE(file.save(text, file.read()->tag, problems));
    CHECK(bytes_of(file.path()) == text);
    CHECK(fs::status(file.path()).permissions() == fs::perms(0600));
    CHECK(fs::status(site.folder / "a").permissions() == fs::perms(0700));
    CHECK(std::distance(fs::directory_iterator(site.folder / "a/b"), {}) == 1);
}

TEST_CASE("saving: a link and the mode stay") {
    EditedFile site;
    const auto target = site.folder / "real.yaml";
    write_to(target, text);
    fs::permissions(target, fs::perms(0640));
    fs::create_symlink("real.yaml", site.file.path());
    site.save(text + "log: debug\n");
    CHECK(fs::is_symlink(site.file.path()));
    CHECK(bytes_of(target) == text + "log: debug\n");
    CHECK(fs::status(target).permissions() == fs::perms(0640));
    CHECK(fs::status(site.folder / "real.yaml.bak").permissions() == fs::perms(0640));
}

TEST_CASE("saving: the backup replaces only an earlier backup") {
    EditedFile site(text);
    const auto backup = site.folder / "site.yaml.bak";
    site.save(text + "# 1");
    CHECK(bytes_of(backup) == text);
    site.save(text + "# 2");
    CHECK(bytes_of(backup) == text + "# 1");
    write_to(backup, "the user's own");
    site.save(text + "# 3");
    CHECK(bytes_of(backup) == "the user's own");
    fs::remove(backup);
    fs::create_symlink("other", backup);
    site.save(text + "# 4");
    CHECK(fs::is_symlink(backup));
    CHECK_FALSE(fs::exists(site.folder / "other"));
}

TEST_CASE("saving: an invalid or outdated draft changes nothing") {
    EditedFile site(text);
    const auto first = site.file.read().value();
    yaml::Problems problems;
    const auto saved = site.file.save(first.text + "# 1", first.tag, problems);
    CHECK(saved.value().tag == site.file.read()->tag);
    CHECK(site.file.save(first.text + "# 2", first.tag, problems).error().cause == Cause::outdated);
    CHECK(site.file.save(first.text + "log: loud", saved->tag, problems).error().cause == Cause::invalid);
    CHECK(site.bytes() == text + "# 1");
}

TEST_CASE("saving: of two editors with the same version, one wins") {
    EditedFile site(text);
    const auto tag = site.file.read().value().tag;
    std::array<bool, 2> has_saved{};
    const auto save = [&](size_t editor) {
        yaml::Problems problems;
        has_saved.at(editor) = site.file.save(text + "# " + std::to_string(editor), tag, problems).has_value();
    };
    std::thread other(save, 1);
    save(0);
    other.join();
    CHECK(has_saved[0] != has_saved[1]);
    CHECK(site.bytes() == text + (has_saved[0] ? "# 0" : "# 1"));
}

TEST_CASE("saving: the tag does not depend on a secret") {
    const EditedFile site(text);
    const auto tag = site.file.read().value().tag;
    const auto time = fs::last_write_time(site.file.path());
    write_to(site.file.path(), with(text, "abc", "a longer one"));
    fs::last_write_time(site.file.path(), time);
    CHECK(site.file.read()->tag == tag);
    fs::last_write_time(site.file.path(), time + 1s);
    CHECK(site.file.read()->tag != tag);
}

TEST_CASE("saving: a write that fails halfway loses nothing") {
    EditedFile site(text);
    rlimit usual{};
    REQUIRE(getrlimit(RLIMIT_FSIZE, &usual) == 0);
    const rlimit small{20, usual.rlim_max};
    const auto handler = std::signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &small);
    yaml::Problems problems;
    const auto saved = site.file.save(text + "# 1", std::nullopt, problems);
    setrlimit(RLIMIT_FSIZE, &usual);
    static_cast<void>(std::signal(SIGXFSZ, handler));
    REQUIRE_FALSE(saved);
    CHECK(saved.error().cause == Cause::not_written);
    CHECK(site.bytes() == text);
    CHECK(std::distance(fs::directory_iterator(site.folder), {}) == 1);
}

TEST_CASE("saving: a pipe in place of the file is not opened") {
    EditedFile site;
    REQUIRE(mkfifo(site.file.path().c_str(), 0600) == 0);
    CHECK(contains(site.file.read().error().message, "not an ordinary file"));
    yaml::Problems problems;
    CHECK(site.file.save(text, std::nullopt, problems).error().cause == Cause::not_written);
}

}  // namespace meterbridge::saving_test
