// Fuzzes what handles text from the browser. The input serves as a saved file, as a draft, and as a text to edit.

#include <string>

#include "bridge/setup/draft.h"
#include "bridge/setup/editor_rules.h"
#include "bridge/setup/hidden_secrets.h"
#include "bridge/yaml/encoding.h"
#include "bridge/yaml/salvage.h"
#include "tests/fuzz/targets.h"

namespace meterbridge {
namespace {

void fuzz_saved_file(std::string_view bytes) {
    const auto text = yaml::editable_text(bytes);
    fuzz_require(is_utf8(text), "the browser gets UTF-8");
    if (yaml::decode_text(bytes) == text)
        fuzz_require(yaml::encode_like(text, bytes) == bytes, "an unchanged text gives the same bytes");
    const auto shown = setup::hide_secrets(text);
    yaml::Problems problems;
    const auto root = shown ? yaml::parse_document(*shown, "fuzz.yaml", problems) : std::nullopt;
    if (!root) return;
    const auto restored = setup::restore_secrets(text, *shown, *root);
    if (restored) setup::check_editor_rules(yaml::salvage_document(text), restored->root, restored->restored, problems);
    fuzz_require(setup::problems_json(problems, "fuzz.yaml", *shown).size() == problems.all().size(),
                 "each problem is listed");
}

void fuzz_draft_of_file(std::string_view draft) {
    // No mutation of the seeds spells this password, as the build does not trace comparisons.
    constexpr std::string_view saved = "mqtt:\n  url: mqtt://broker\n  password: Zq7Wx\n  # token: Zq7Wx\n";
    auto text = yaml::editable_text(draft);
    for (auto at = text.find("${"); at != std::string::npos; at = text.find("${", at)) {
        const auto end = text.find('}', at);
        text.replace(at, end == std::string::npos ? 2 : end + 1 - at, setup::secret_placeholder);
    }
    yaml::Problems problems;
    const auto root = yaml::parse_document(text, "fuzz.yaml", problems);
    const auto restored = root ? setup::restore_secrets(saved, text, *root) : std::nullopt;
    if (!restored) return;
    for (const auto& value : setup::values_of(restored->root)) {
        fuzz_require(value.text.find("Zq7Wx") == std::string::npos || value.keys == Strings{"mqtt", "password"},
                     "a secret comes back only under its key");
    }
    fuzz_require(setup::hide_secrets(restored->text).value_or("").find("Zq7Wx") == std::string::npos,
                 "a secret stays hidden");
}

void fuzz_edits(std::string_view draft) {
    static const auto edits = payload::Json::parse(R"([
        {"op": "set", "path": ["mqtt", "tls", "verify"], "value": false},
        {"op": "set", "path": ["mqtt", "url"], "value": {"a": [{"b": "c: #"}]}},
        {"op": "append", "path": ["buses", 0, "devices"], "value": {"name": "new", "poll": {"live": "1s"}}},
        {"op": "remove", "path": ["buses", 0, "name"]},
        {"op": "remove", "path": ["buses", 0, "devices", 0]},
        {"op": "remove", "path": ["mqtt"]}])");
    const auto edited = setup::apply_edits(draft, payload::Json::array({edits[draft.size() % edits.size()]}));
    fuzz_require(!edited || setup::draft_tree(*edited).is_object(), "an edited draft can be parsed");
}

}  // namespace

void fuzz_draft(std::string_view input) {
    fuzz_saved_file(input);
    fuzz_draft_of_file(input);
    fuzz_edits(input);
}

}  // namespace meterbridge
