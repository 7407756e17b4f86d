#include "bridge/model/nameplates.h"

#include <algorithm>
#include <cctype>
#include <string>

namespace meterbridge::model {
namespace {

constexpr size_t max_name_size = 100;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

bool has_digit(std::string_view text) { return std::ranges::any_of(text, is_digit); }

/// Whether `text` starts with `product`. The number must not go on: an SDM1200 would be no SDM120.
bool starts_with_product(std::string_view text, const std::string& product) {
    for (size_t end = 1; end <= text.size(); ++end) {
        const auto start = letters_and_digits(text.substr(0, end));
        if (start == product) return end == text.size() || !is_digit(text[end]);
        if (!product.starts_with(start)) break;
    }
    return false;
}

/// Whether `product` starts at any word of `text`. A name without a number, such as "sunspec", is too vague for that.
bool has_product(std::string_view text, const std::string& product) {
    if (!has_digit(product)) return false;
    for (size_t at = 0; at < text.size(); ++at) {
        if ((at == 0 || text[at - 1] == ' ') && starts_with_product(text.substr(at), product)) return true;
    }
    return false;
}

Strings names_of(const ModelInfo& model) {
    auto names = model.nameplates;
    names.insert(names.end(), {model.name, model.title});
    return names;
}

/// The letters and digits of each way to write one of the model's names.
Strings spellings_of(const ModelInfo& model) {
    Strings spellings;
    for (const auto& name : names_of(model)) {
        spellings.insert(spellings.end(), {letters_and_digits(name), letters_and_digits(model.vendor + name)});
        // A nameplate of another brand starts with that brand, which the user may leave out.
        const auto without_brand = letters_and_digits(name.substr(name.find(' ') + 1));
        if (has_digit(without_brand)) spellings.push_back(without_brand);
    }
    return spellings;
}

}  // namespace

std::string letters_and_digits(std::string_view text) {
    auto kept = lower_case(text);
    std::erase_if(kept, [](unsigned char c) { return c < 0x80 && std::isalnum(c) == 0; });
    return kept;
}

NameMatch match_name(const ModelInfo& model, std::string_view text) {
    const auto wanted = letters_and_digits(text);
    if (wanted.empty() || text.size() > max_name_size) return NameMatch::none;
    const auto spellings = spellings_of(model);
    if (std::ranges::count(spellings, wanted) > 0) return NameMatch::whole;
    const auto is_in_text = [&](const std::string& spelling) { return has_product(text, spelling); };
    if (std::ranges::any_of(spellings, is_in_text)) return NameMatch::longer;
    const auto has_all_words = [&](const std::string& name) {
        return std::ranges::all_of(split(text, ' '), [&](const std::string& word) {
            return letters_and_digits(model.vendor + name).find(letters_and_digits(word)) != std::string::npos;
        });
    };
    return std::ranges::any_of(names_of(model), has_all_words) ? NameMatch::part : NameMatch::none;
}

std::string with_vendor_corrected(std::string_view text, std::span<const ModelInfo* const> models) {
    constexpr size_t min_word_size = 4;  // a shorter word is one typo away from too many others
    if (text.size() > max_name_size) return std::string(text);
    Strings vendors;
    for (const auto* model : models) {
        vendors.push_back(letters_and_digits(model->vendor));
        for (const auto& word : split(model->vendor, ' ')) vendors.push_back(letters_and_digits(word));
        // A nameplate of another brand starts with that brand.
        for (const auto& name : model->nameplates) {
            const auto brand = letters_and_digits(name.substr(0, name.find(' ')));
            if (!has_digit(brand)) vendors.push_back(brand);
        }
    }
    std::erase_if(vendors, [](const std::string& vendor) { return vendor.size() < min_word_size; });
    auto words = split(text, ' ');
    for (auto& word : words) {
        if (word.size() >= min_word_size && !has_digit(word)) word = find_misspelt(word, vendors).value_or(word);
    }
    return joined(words, " ");
}

Strings other_nameplates(const ModelInfo& model) {
    auto others = model.nameplates;
    std::erase_if(others, [&](const std::string& name) {
        return letters_and_digits(model.title).ends_with(letters_and_digits(name));
    });
    return others;
}

}  // namespace meterbridge::model
