#include "bridge/setup/secret_scanner.h"

#include <algorithm>
#include <optional>
#include <string>

#include "bridge/setup/key_kinds.h"
#include "bridge/yaml/layout.h"
#include "bridge/yaml/mistyped_entry.h"
#include "bridge/yaml/sections.h"
#include "bridge/yaml/variables.h"

namespace meterbridge::setup {
namespace {

/// How far the scanner looks round a place for its context. This keeps the time linear on a very long line.
constexpr size_t max_context = 500;

bool is_key_character(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' || c == '-';
}

/// Whether `text` starts with a key that we know, and its colon.
bool starts_with_entry(std::string_view text) {
    std::string start(trimmed(text.substr(0, max_context)));
    std::erase(start, '"');
    if (start.starts_with("- ")) start.erase(0, 2);
    const auto entry = yaml::split_mistyped_entry(start);
    return entry && entry->separator == ":" && (entry->has_familiar_key() || meant_secret_key(entry->key));
}

/// What YAML reads as the value in `key: WRITTEN`, if that is a text.
std::optional<std::string> scalar_written_as(std::string_view written) {
    yaml::Problems problems;
    const auto root = yaml::parse_document("key: " + std::string(written), "", problems);
    const bool is_text = root && problems.error_count() == 0 && root->items.size() == 1 && root->items[0].is_scalar();
    return is_text && !written.starts_with('&') ? std::optional(root->items[0].text) : std::nullopt;
}

class SecretScanner {
public:
    SecretScanner(std::string_view text, ScannedText kind, std::vector<Secret>& secrets)
        : text_(text), kind_(kind), secrets_(secrets) {}

    void scan(size_t begin) {
        begin_ = begin;
        for (size_t at = begin; at < text_.size();) {
            const char c = text_[at];
            if (c == '\n') in_comment_ = false;
            if (c == '#' && starts_comment(at)) in_comment_ = true;
            if (c == '{' && !in_comment_) ++open_braces_;
            if (c == '}' && !in_comment_ && open_braces_ > 0) --open_braces_;
            if (c == '@') scan_login(at);
            at = is_key_character(c) ? scan_word(at) : at + 1;
        }
    }

private:
    bool is_at(size_t at, std::string_view set) const {
        return at < text_.size() && set.find(text_[at]) != std::string_view::npos;
    }
    size_t skip(size_t at, std::string_view set) const {
        return std::min(text_.find_first_not_of(set, at), text_.size());
    }
    std::string_view between(size_t begin, size_t end) const { return text_.substr(begin, end - begin); }
    std::string_view line_before(size_t at) const {
        const auto context = between(at - std::min(at, max_context), at);
        return context.substr(context.rfind('\n') + 1);
    }
    size_t without_trailing_space(size_t begin, size_t end) const {
        while (end > begin && is_at(end - 1, " \t")) --end;
        return end;
    }

    bool starts_comment(size_t at) const {
        if (kind_ != ScannedText::broken_file) return kind_ == ScannedText::comments;
        return at == 0 || is_at(at - 1, " \t\n\"'[]{},");
    }

    /// Whether a key could start at `at`.
    bool starts_entry(size_t at) const {
        const auto before = line_before(at);
        const auto last = before.find_last_not_of(" \t\"'-?\xC2\xA0");
        return last == std::string_view::npos || std::string_view("{,#").find(before[last]) != std::string_view::npos;
    }

    /// `at` is an `@`, as in `mqtt://user:password@host`.
    void scan_login(size_t at) {
        const auto before = line_before(at);
        const auto word = before.substr(before.find_last_of(" \t") + 1);
        auto login = before.substr(std::min(before.rfind("://"), before.size()));
        if (!login.empty()) {
            login.remove_prefix(3);
            const bool has_password = login.substr(0, login.find(' ')).find(':') != std::string_view::npos;
            if (login.size() > word.size() && (in_comment_ || !has_password)) return;
        } else if (word.find(':') != std::string_view::npos && lower_case(before).find("url") != std::string::npos) {
            login = word.substr(word.find_first_not_of("\"'["));
        }
        if (!login.empty()) secrets_.push_back({std::max(at - login.size(), begin_), at, "", in_comment_, false});
    }

    /// Returns where to go on.
    size_t scan_word(size_t begin) {
        auto end = begin;
        while (end < text_.size() && is_key_character(text_[end])) ++end;
        const auto word = lower_case(between(begin, end));
        const bool is_entry = starts_entry(begin);
        auto after_key = begin > 0 && is_at(begin - 1, "\"'") && is_at(end, "\"'") ? end + 1 : end;
        // The colon of `? password` is on the next line.
        if (line_before(begin).ends_with("? ") && is_at(skip(after_key, " \n"), ":"))
            after_key = skip(after_key, " \n");
        auto value = skip(after_key, " \t");
        const auto separator = separator_size(value);
        if (separator == 0 && !may_lack_colon(word, is_entry, end, value)) return end;
        value = skip(value + separator, " \t");
        if (word == "title" && kind_ == ScannedText::broken_file && !in_comment_ && is_at(value, "\"'"))
            return yaml::end_of_quoted(text_.substr(0, yaml::line_end(text_, value)), value).value_or(end);
        const auto key = meant_secret_key(word);
        if (!key) return end;
        if (kind_ == ScannedText::broken_file && !in_comment_ && begin > 0 && is_at(begin - 1, "?&#") &&
            is_at(end, "="))
            return add(value, end_of_url(value), {.key = *key, .is_whole_value = false});
        return scan_value(value, {.key = *key, .in_comment = in_comment_, .is_whole_value = is_entry},
                          line_before(begin).size());
    }

    size_t separator_size(size_t at) const {
        // The last three are the full-width colon, semicolon and equals sign.
        for (const std::string_view mark :
             {":\xC2\xA0", ":= ", ":: ", "=> ", ":", "=", "\xEF\xBC\x9A", "\xEF\xBC\x9B", "\xEF\xBC\x9D"}) {
            if (text_.substr(at).starts_with(mark)) return mark.size();
        }
        return is_at(at, ";") && !in_comment_ ? 1 : 0;
    }

    /// Whether `word` may be a key although no colon follows, as in `password abc`. In a comment, that is more likely
    /// the start of a sentence, unless only one word follows.
    bool may_lack_colon(const std::string& word, bool is_entry, size_t word_end, size_t value) const {
        if (value == text_.size() || is_at(value, "\n") || (value == word_end && !is_at(value, "\"'"))) return false;
        if (!in_comment_) return is_entry || yaml::is_among(word, "password token admin_token");
        const auto rest = text_.substr(value, max_context);
        return is_entry && trimmed(rest.substr(0, rest.find('\n'))).find(' ') == std::string_view::npos;
    }

    /// Adds the value at `begin` as `secret`, and returns its end.
    size_t scan_value(size_t begin, Secret secret, size_t key_column) {
        if (kind_ == ScannedText::scalar) {
            secret.is_whole_value = false;
            return add(begin, text_.size(), secret);
        }
        if (in_comment_) return add(begin, end_in_comment(begin, key_column), secret);
        if (is_at(begin, "#") && !is_at(begin + 1, " \n"))
            return add(begin + 1, yaml::line_end(text_, begin),
                       {.key = secret.key, .in_comment = true, .is_whole_value = false});
        if (is_at(begin, "&*")) {
            const auto name_end = std::min(text_.find_first_of(" \t\n,}", begin), text_.size());
            const auto name = std::string(between(begin + 1, name_end));
            const bool is_alias = is_at(begin, "*");
            const auto other =
                ++anchors_looked_up_ < 100 ? text_.find(is_alias ? "&" + name + " " : "*" + name) : std::string::npos;
            if (other != std::string::npos && !name.empty()) {
                if (!is_alias) return scan_value(skip(name_end, " \t"), secret, key_column);
                const auto line = line_before(other);
                scan_value(skip(other + name.size() + 1, " \t"), secret,
                           std::min(line.find_first_not_of(" -"), line.size()));
                return name_end;
            }
        }
        if (is_at(begin, "#\n")) {  // the value is on a later line, if there is one
            const auto next = yaml::skip_space_and_comments(text_, begin);
            if (next == text_.size() || starts_with_entry(text_.substr(next))) return begin;
            const auto end = add(next, end_of_value(next, key_column), secret);
            return between(begin, next).find('#') == std::string_view::npos ? end : begin;
        }
        return add(begin, end_of_value(begin, key_column), secret);
    }

    size_t add(size_t begin, size_t end, Secret secret) {
        end = std::max(begin, end);
        const auto written = between(begin, end);
        secret.begin = begin;
        secret.end = end;
        secret.value = scalar_written_as(written);
        const bool is_variable = yaml::is_plain_variable(secret.value.value_or("")) &&
                                 written.size() <= secret.value->size() + 2;  // perhaps in quotes
        if (!is_variable) secrets_.push_back(secret);
        return end;
    }

    /// The end of a value in quotes or of a `${NAME}`, if it is closed before `limit` and nothing runs on after it.
    std::optional<size_t> end_of_closed_value(size_t begin, size_t limit) const {
        std::optional<size_t> end;
        if (begin < limit && is_at(begin, "\"'")) end = yaml::end_of_quoted(text_.substr(0, limit), begin);
        const auto start = text_.substr(begin, std::min(limit - begin, max_context));
        if (const auto variable = start.substr(0, start.find('}') + 1); yaml::is_plain_variable(variable))
            end = begin + variable.size();
        if (!end) return std::nullopt;
        const auto next = skip(*end, " \t");
        const bool is_closed = next == text_.size() || is_at(next, "\n}") || (is_at(next, "#") && next > *end) ||
                               (is_at(next, ",") && is_at(next + 1, " \n\""));
        return is_closed ? end : std::nullopt;
    }

    size_t end_of_url(size_t begin) const {
        auto end = std::min(text_.find_first_of(" \t\n\"'", begin), text_.size());
        while (end > begin && is_at(end - 1, ",]}")) --end;
        return end;
    }

    size_t end_in_comment(size_t begin, size_t key_column) const {
        auto end = yaml::line_end(text_, begin);
        if (const auto closed = end_of_closed_value(begin, end)) return *closed;
        // A value may go on in further comment lines that are indented under the key.
        while (end < text_.size()) {
            const auto line = between(end + 1, yaml::line_end(text_, end + 1));
            const auto column = line.find_first_not_of(" \t#");
            if (!trimmed(line).starts_with('#') || column == std::string_view::npos || column <= key_column ||
                starts_with_entry(line.substr(column)))
                break;
            end += 1 + line.size();
        }
        return without_trailing_space(begin, end);
    }

    size_t end_of_value(size_t begin, size_t key_column) const {
        const bool is_quoted = is_at(begin, "\"'");
        const bool is_block_scalar = is_at(begin, "|>");
        const auto first_line_end = yaml::line_end(text_, begin);
        if (const auto closed = end_of_closed_value(begin, first_line_end); closed && is_quoted) return *closed;
        auto end = first_line_end;
        for (auto at = end; at < text_.size();) {
            const auto line = between(at + 1, yaml::line_end(text_, at + 1));
            at += 1 + line.size();
            const auto column = line.find_first_not_of(" \t");
            if (column == std::string_view::npos) continue;
            const bool is_indented = column > key_column;
            const bool is_other = starts_with_entry(line) || line[column] == '}' || (line[column] == '#' && !is_quoted);
            if (is_block_scalar ? !is_indented
                                : is_other || (line.find(": ") != std::string_view::npos && !is_indented))
                break;
            end = at;
        }
        if (const auto closed = end_of_closed_value(begin, end); closed && (is_quoted || end == first_line_end))
            return *closed;
        if (is_quoted || is_block_scalar) return without_trailing_space(begin, end);
        return end_of_plain_value(begin, end);
    }

    /// Leaves out what follows a value without quotes on its last line: a comment, or the rest of a `{...}`.
    size_t end_of_plain_value(size_t begin, size_t end) const {
        const auto last_line = std::max(begin, yaml::line_begin(text_, end));
        end = without_trailing_space(begin, std::min(text_.substr(0, end).find(" #", last_line), end));
        const auto before = line_before(begin);
        for (const char quote : {'"', '\''}) {
            if (end > begin && text_[end - 1] == quote && std::ranges::count(before, quote) % 2 == 1) return end - 1;
        }
        if (open_braces_ == 0) return end;
        for (auto at = begin; at < end; ++at) {
            if (text_[at] == ',' && starts_with_entry(between(at + 1, end))) end = at;
        }
        for (size_t closed = 0; end > begin && closed < open_braces_ && is_at(end - 1, ",}] "); --end)
            closed += is_at(end - 1, "}") ? 1U : 0U;
        return without_trailing_space(begin, end);
    }

    std::string_view text_;
    ScannedText kind_;
    std::vector<Secret>& secrets_;
    size_t begin_ = 0;
    bool in_comment_ = false;
    size_t open_braces_ = 0;
    size_t anchors_looked_up_ = 0;  ///< limited, as each search reads the whole text
};

}  // namespace

void scan_for_secrets(std::string_view text, size_t begin, ScannedText kind, std::vector<Secret>& secrets) {
    SecretScanner(text, kind, secrets).scan(begin);
}

}  // namespace meterbridge::setup
