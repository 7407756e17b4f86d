#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/base/expected.h"
#include "bridge/setup/key_kinds.h"
#include "bridge/yaml/document.h"

namespace meterbridge::setup {

/// What the browser gets in place of a secret.
constexpr std::string_view secret_placeholder = "(hidden)";

/// `text` with the placeholder in place of each secret. Fails if it is written in so unusual a way that a secret would
/// still show.
Expected<std::string> hide_secrets(std::string_view text);

/// A draft with the saved secrets in place of its placeholders.
struct RestoredDraft {
    std::string text;  ///< what to save
    yaml::Node root;   ///< the tree of `text`, but with the positions of the draft
    /// The values that had a placeholder, as they are in the draft.
    std::vector<KeyedValue> restored;
    /// The values whose placeholder stands for no saved secret. If there are any, `text` must not be saved.
    std::vector<KeyedValue> unknown;
};

/// Puts the secrets of `saved` back into `draft`, whose tree is `root`. A secret comes back only under the key where it
/// was, or under the key that a misspelt or misplaced one stood for. One in a comment comes back only in a comment.
/// Returns nothing if the draft has been changed so that a secret would be misread, or would later be shown.
std::optional<RestoredDraft> restore_secrets(std::string_view saved, std::string_view draft, const yaml::Node& root);

/// Whether two trees have the same keys and values.
bool has_same_values(const yaml::Node& one, const yaml::Node& other);

}  // namespace meterbridge::setup
