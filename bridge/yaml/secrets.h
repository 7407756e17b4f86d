#pragma once

// Decides which parts of a mistaken line an error message may repeat. Messages end up in logs and in forum posts.

#include <string_view>

namespace meterbridge::yaml {

/// Whether `text` has a word such as "password" or "token" in it.
bool mentions_secret(std::string_view text);

/// Whether `text` is short, and has only the characters of names, numbers and paths. Text that could be a URL with a
/// login, or that mentions a secret, does not count.
bool is_harmless_word(std::string_view text);

/// Like `is_harmless_word`, but also allows spaces, quotes, brackets and any language's letters.
bool is_harmless_text(std::string_view text);

}  // namespace meterbridge::yaml
