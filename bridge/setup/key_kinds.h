#pragma once

// Tells which keys hold secrets and which name files, also in a configuration whose keys are misspelt or misplaced.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/base/text.h"
#include "bridge/yaml/document.h"

namespace meterbridge::setup {

/// A scalar of a configuration.
struct KeyedValue {
    Strings keys;  ///< those that lead to it, in lower case; the indexes of lists are left out
    std::string text;
    yaml::Position where;

    /// The first key, such as `mqtt`. Empty for a key at the top level.
    std::string_view section() const { return keys.size() > 1 ? std::string_view(keys.front()) : std::string_view(); }
    std::string_view key() const { return keys.empty() ? std::string_view() : std::string_view(keys.back()); }
};

std::vector<KeyedValue> values_of(const yaml::Node& root);

/// `password`, `token` or `admin_token`, if `key` seems to be meant as one of them.
std::optional<std::string> meant_secret_key(std::string_view key);
/// Whether the bridge reads `value` as a secret.
bool is_secret_setting(const KeyedValue& value);
/// Whether the user or the model has chosen the key of `value`, as under `titles`.
bool has_free_key(const KeyedValue& value);
/// Whether the value of `key` is text for people or a formula, or a map of those. Any word may occur in it.
bool holds_free_text(std::string_view key);

/// Whether the value of `key` names a file or a folder.
bool is_file_key(std::string_view key);

}  // namespace meterbridge::setup
