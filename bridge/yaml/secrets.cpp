#include "bridge/yaml/secrets.h"

#include <algorithm>
#include <array>

#include "bridge/base/text.h"

namespace meterbridge::yaml {

bool mentions_secret(std::string_view text) {
    // "pas" also covers pass, passwd and the typo pasword.
    constexpr std::array words{"pas", "pw", "psw", "token", "secret", "key", "auth", "user", "login"};
    const auto lower = lower_case(text);
    return std::ranges::any_of(words, [&](const char* word) { return lower.find(word) != std::string::npos; });
}

bool is_harmless_word(std::string_view text) {
    return is_harmless_text(text) &&
           lower_case(text).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-+./:%") == std::string::npos;
}

bool is_harmless_text(std::string_view text) {
    return !text.empty() && text.size() <= 100 && text.find_first_of("@?=;#!&\\") == std::string_view::npos &&
           !mentions_secret(text);
}

}  // namespace meterbridge::yaml
