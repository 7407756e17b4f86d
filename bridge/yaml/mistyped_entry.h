#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace meterbridge::yaml {

/// Text that was meant as `key: value`, but that YAML does not read so: `address:1`, `model sdm630`, `baud = 9600`,
/// `baud; 9600`, or `devices` alone.
struct MistypedEntry {
    std::string key;        ///< as typed
    std::string separator;  ///< what stands in place of ": ", without spaces; empty if there are only spaces
    std::string value;

    bool is_lone_word() const { return separator.empty() && value.empty(); }
    /// Whether the key is one of ours, or one that another tool uses.
    bool has_familiar_key() const;

    /// What is wrong, such as "a space is missing after the colon".
    std::string cause() const;
    /// The line as it should be, in quotes. A value that could be a secret is replaced by "...". The value of an
    /// unfamiliar key could be one, unless `is_free_key`: the entry is in a map such as `poll`.
    std::string corrected(bool is_free_key) const;
    /// The cause and the cure.
    std::string message(bool is_free_key) const;
};

/// Splits `text` after its first word. Returns nothing if that word could not be a key, or is the start of a URL.
std::optional<MistypedEntry> split_mistyped_entry(std::string_view text);

}  // namespace meterbridge::yaml
