#include "bridge/setup/hidden_secrets.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <random>
#include <set>
#include <utility>

#include "bridge/setup/secret_finder.h"
#include "bridge/setup/yaml_writer.h"

#include "bridge/yaml/salvage.h"
#include "bridge/yaml/variables.h"

namespace meterbridge::setup {
namespace {

/// Replaces each secret with `placeholder(index)`, in quotes if it is a whole value.
template <class Placeholder>
std::string with_placeholders(std::string_view text, const std::vector<Secret>& secrets,
                              const Placeholder& placeholder) {
    std::string result;
    size_t done = 0;
    for (size_t i = 0; i < secrets.size(); ++i) {
        const std::string_view quote = secrets[i].is_whole_value ? "\"" : "";
        result.append(text.substr(done, secrets[i].begin - done)).append(quote).append(placeholder(i)).append(quote);
        done = secrets[i].end;
    }
    return result.append(text.substr(done));
}

bool has_placeholder(std::string_view text) { return text.find(secret_placeholder) != std::string_view::npos; }

bool is_in_free_text(const KeyedValue& value) { return std::ranges::any_of(value.keys, holds_free_text); }

/// Whether the first placeholder of `text` is a part of a URL.
bool is_in_url(std::string_view text) {
    const auto before = text.substr(0, text.find(secret_placeholder));
    const auto scheme = before.rfind("://");
    return scheme != std::string_view::npos && before.find(' ', scheme) == std::string_view::npos;
}

/// Numbered placeholders. Parsing a text that has them tells under which keys each one stands, whatever quotes and
/// aliases the text uses. They have a random part, so that no text can hold one of its own.
class NumberedMarks {
public:
    struct Found {
        std::string text;  ///< with ordinary placeholders
        std::vector<size_t> numbers;
    };

    NumberedMarks() {
        std::random_device random;
        prefix_ = fmt::format("(hidden-{:08x}{:08x}-", random(), random());
    }

    std::string operator()(size_t number) const { return fmt::format("{}{})", prefix_, number); }

    Found find_in(std::string_view text) const {
        Found found;
        for (auto at = text.find(prefix_); at != std::string_view::npos; at = text.find(prefix_)) {
            found.text.append(text.substr(0, at)).append(secret_placeholder);
            text.remove_prefix(at + prefix_.size());
            const auto end = text.find(')');
            found.numbers.push_back(static_cast<size_t>(parse_integer(text.substr(0, end)).value_or(0)));
            text.remove_prefix(end + 1);
        }
        found.text += text;
        return found;
    }

    /// Adds the numbers of all marks in the keys and values of `node`.
    void collect(const yaml::Node& node, std::set<size_t>& numbers) const {
        for (const auto number : find_in(node.key + " " + node.text).numbers) numbers.insert(number);
        for (const auto& item : node.items) collect(item, numbers);
    }

private:
    std::string prefix_;
};

class SecretRestorer {
public:
    SecretRestorer(std::string_view saved, std::string_view draft)
        : saved_(saved), draft_(draft), secrets_(find_secrets(saved)) {
        for (auto at = draft.find(secret_placeholder); at != std::string_view::npos;
             at = draft.find(secret_placeholder, at + 1))
            placeholders_.push_back({.begin = at, .end = at + secret_placeholder.size(), .is_whole_value = false});
    }

    std::optional<RestoredDraft> restore(const yaml::Node& root) {
        RestoredDraft result;
        if (!match_values(root, result)) return std::nullopt;
        match_inactive();
        // A secret is put back as it was written. If the text round it has changed so that it would now be misread, as
        // `a,b` is inside braces, it gets quotes.
        for (const bool requote : {false, true}) {
            std::vector<Secret> placed;
            result.text = restored_text(requote, placed);
            result.root = root;
            yaml::Problems ignored;
            const auto parsed = yaml::parse_document(result.text, "", ignored);
            size_t index = 0;
            if (parsed && copy_secrets(*parsed, result.root, index) && stay_hidden(result.text, placed)) return result;
        }
        return std::nullopt;
    }

private:
    using SecretNumbers = std::vector<size_t>;

    enum class Match { same_line, same_kind, commented_out };

    struct Use {
        const Secret* secret;
        bool is_whole_value;
        bool in_comment;
    };

    std::string_view written(const Secret& secret) const {
        return saved_.substr(secret.begin, secret.end - secret.begin);
    }

    /// Decides which secrets the placeholders in the draft's values stand for.
    bool match_values(const yaml::Node& root, RestoredDraft& result) {
        std::map<std::pair<Strings, std::string>, std::vector<SecretNumbers>> saved_values;
        const auto saved_root = yaml::salvage_document(with_placeholders(saved_, secrets_, marks_));
        marks_.collect(saved_root, secrets_in_tree_);
        movable_secrets_ = secrets_in_tree_;
        for (const auto& value : values_of(saved_root)) {
            auto found = marks_.find_in(value.text);
            if (has_free_key(value) || is_in_url(found.text)) {
                for (const auto number : found.numbers) movable_secrets_.erase(number);
            }

            if (has_placeholder(found.text)) saved_values[{value.keys, found.text}].push_back(std::move(found.numbers));
        }
        yaml::Problems ignored;
        const auto marked_root = yaml::parse_document(with_placeholders(draft_, placeholders_, marks_), "", ignored);
        const auto values = values_of(root);
        if (!marked_root) return false;
        marks_.collect(*marked_root, places_in_tree_);
        const auto marked = values_of(*marked_root);
        if (marked.size() != values.size()) return false;
        for (size_t i = 0; i < values.size(); ++i) {
            const auto& value = values[i];
            if (!has_placeholder(value.text)) continue;
            const auto places = marks_.find_in(marked[i].text).numbers;
            auto& candidates = saved_values[{value.keys, value.text}];
            const auto numbers = candidates.empty() ? misplaced_secret_for(value) : candidates.front();
            const bool is_literal = !candidates.empty() && numbers.empty();
            if (candidates.size() > 1) candidates.erase(candidates.begin());
            if (can_restore(value, places, numbers)) {
                const bool is_whole = value.text == secret_placeholder;
                for (size_t n = 0; n < places.size(); ++n)
                    uses_.insert({places[n], {&secrets_[numbers[n]], is_whole, false}});
                restored_values_[i] = is_whole ? secrets_[numbers[0]].value : std::nullopt;
                result.restored.push_back(value);
            } else if (!is_literal && !(is_in_free_text(value) && value.text != secret_placeholder)) {
                result.unknown.push_back(value);
                unknown_places_.insert(places.begin(), places.end());
            }
        }
        // With an alias, one placeholder stands in several places. It is restored only if it may be in all of them.
        for (const auto place : unknown_places_) {
            if (uses_.erase(place) > 0) is_incomplete_ = true;
        }
        return true;
    }

    bool can_restore(const KeyedValue& value, const std::vector<size_t>& places, const SecretNumbers& numbers) const {
        if (numbers.empty() || numbers.size() != places.size()) return false;
        // A misspelt key is an error anyway, whose message must not be able to quote the secret.
        if (meant_secret_key(value.key()) && !is_secret_setting(value) && !has_free_key(value)) return false;
        const auto is_live = [&](size_t number) { return number < secrets_.size() && !secrets_[number].in_comment; };
        return std::ranges::all_of(numbers, is_live) &&
               (value.text != secret_placeholder || secrets_[numbers[0]].value);
    }

    /// The one secret of the saved file that was meant for the key of `value`, but is not under it.
    SecretNumbers misplaced_secret_for(const KeyedValue& value) const {
        if (!is_secret_setting(value) || value.text != secret_placeholder) return {};
        SecretNumbers numbers;
        for (const auto i : movable_secrets_) {
            if (secrets_[i].key == value.key() && !secrets_[i].in_comment) numbers.push_back(i);
        }

        if (numbers.size() != 1) numbers.clear();
        return numbers;
    }

    /// Decides which secrets the placeholders outside the tree stand for: those in comments, and those under a `<<`
    /// whose key the map has itself. Each stands for the secret of the same line, or else for another with the same key
    /// that is outside the tree too, or else for one that has just been commented out.
    void match_inactive() {
        std::map<size_t, Secret> open;
        size_t place = 0;
        for (const auto& found : find_secrets(draft_)) {
            while (place < placeholders_.size() && placeholders_[place].begin < found.begin) ++place;
            const bool is_placeholder = place < placeholders_.size() && placeholders_[place].end <= found.end;
            if (is_placeholder && !places_in_tree_.contains(place) && open.size() < max_inactive_secrets)
                open.emplace(place, found);
        }
        std::set<size_t> taken;
        for (const auto match : {Match::same_line, Match::same_kind, Match::commented_out}) {
            for (const auto& [index, found] : open) {
                for (size_t i = 0; i < secrets_.size() && !uses_.contains(index); ++i) {
                    if (!matches(i, found, match) || !taken.insert(i).second) continue;
                    uses_.insert({index, {&secrets_[i], secrets_[i].is_whole_value, found.in_comment}});
                }
            }
        }
    }

    bool matches(size_t number, const Secret& found, Match match) const {
        const auto& saved = secrets_[number];
        if (saved.key != found.key) return false;
        if (match == Match::commented_out) return found.in_comment && !saved.in_comment;
        if (saved.in_comment != found.in_comment || secrets_in_tree_.contains(number)) return false;
        const auto lead = [](std::string_view text, const Secret& secret) {
            constexpr size_t max_compared = 200;
            text = text.substr(0, secret.begin).substr(secret.begin - std::min(secret.begin, max_compared));
            return trimmed(text.substr(text.rfind('\n') + 1));
        };
        return match == Match::same_kind || lead(saved_, saved) == lead(draft_, found);
    }

    std::string restored_text(bool requote, std::vector<Secret>& placed) const {
        std::string text;
        size_t done = 0;
        for (const auto& [place, use] : uses_) {
            auto begin = placeholders_[place].begin;
            auto end = placeholders_[place].end;
            const bool has_quotes = begin > done && end < draft_.size() && draft_[begin - 1] == draft_[end] &&
                                    (draft_[end] == '"' || draft_[end] == '\'');
            if (has_quotes && (use.is_whole_value || use.secret->is_whole_value)) {
                --begin;
                ++end;
            }
            text.append(draft_.substr(done, begin - done));
            const bool is_requoted = requote && use.is_whole_value && use.secret->value && !use.secret->in_comment;
            const auto secret = is_requoted ? double_quoted(*use.secret->value) : std::string(written(*use.secret));
            placed.push_back({.begin = text.size(), .end = text.size() + secret.size(), .in_comment = use.in_comment});
            text += secret;
            done = end;
        }
        return text.append(draft_.substr(done));
    }

    /// Copies the restored values from `parsed` to `node`. Fails if the trees differ in any other way. `index` counts
    /// the scalars, as `values_of` does.
    bool copy_secrets(const yaml::Node& parsed, yaml::Node& node, size_t& index) const {
        if (parsed.kind != node.kind || parsed.key != node.key || parsed.items.size() != node.items.size())
            return false;
        if (node.is_scalar()) {
            const auto restored = restored_values_.find(index++);
            if (restored == restored_values_.end() || (is_incomplete_ && parsed.text == node.text))
                return parsed.text == node.text;
            auto head = node.text.substr(0, node.text.find(secret_placeholder));
            auto tail = node.text.substr(node.text.rfind(secret_placeholder) + secret_placeholder.size());
            if (head.ends_with('"')) head.pop_back();  // the placeholder's own quotes
            if (tail.starts_with('"')) tail.erase(0, 1);
            node.text = parsed.text;
            return restored->second ? parsed.text == *restored->second
                                    : parsed.text.starts_with(head) && parsed.text.ends_with(tail);
        }
        for (size_t i = 0; i < node.items.size(); ++i) {
            if (!copy_secrets(parsed.items[i], node.items[i], index)) return false;
        }
        return true;
    }

    /// Whether each of `placed` would be hidden again when `text` is next shown.
    static bool stay_hidden(std::string_view text, const std::vector<Secret>& placed) {
        const auto found = find_secrets(text);
        return std::ranges::all_of(placed, [&](const Secret& secret) {
            const auto cover = std::ranges::lower_bound(found, secret.end, {}, &Secret::end);
            return cover != found.end() && cover->begin <= secret.begin && cover->in_comment == secret.in_comment;
        });
    }

    /// Bounds the time that matching them takes.
    static constexpr size_t max_inactive_secrets = 1000;

    std::string_view saved_;
    std::string_view draft_;
    std::vector<Secret> secrets_;       ///< of `saved_`
    std::vector<Secret> placeholders_;  ///< of `draft_`
    NumberedMarks marks_;
    std::set<size_t> secrets_in_tree_;
    /// Those that may have been meant for another key. One in a URL or in a model's option is valid where it is.
    std::set<size_t> movable_secrets_;
    std::set<size_t> places_in_tree_;
    std::map<size_t, Use> uses_;  ///< by the index of the placeholder
    std::set<size_t> unknown_places_;
    bool is_incomplete_ = false;
    /// By the index in `values_of`, the text that a restored value must have. Empty if only a part of it is secret.
    std::map<size_t, std::optional<std::string>> restored_values_;
};

}  // namespace

Expected<std::string> hide_secrets(std::string_view text) {
    auto shown = with_placeholders(text, find_secrets(text), [](size_t) { return secret_placeholder; });
    // Check the result by another way, which knows escapes and aliases also in the sound parts of a broken file.
    for (const auto& value : values_of(yaml::salvage_document(shown))) {
        if (is_secret_setting(value) && !has_placeholder(value.text) && !yaml::is_plain_variable(value.text)) {
            return tl::unexpected(
                Error{fmt::format("the {0} is written in a way that cannot be hidden from the browser; edit the file "
                                  "itself, and write it as {0}: \"...\"",
                                  value.key())});
        }
    }
    return shown;
}

std::optional<RestoredDraft> restore_secrets(std::string_view saved, std::string_view draft, const yaml::Node& root) {
    return SecretRestorer(saved, draft).restore(root);
}

bool has_same_values(const yaml::Node& one, const yaml::Node& other) {
    return one.kind == other.kind && one.key == other.key && one.text == other.text &&
           std::ranges::equal(one.items, other.items, has_same_values);
}

}  // namespace meterbridge::setup
