#include "bridge/yaml/slips.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "bridge/yaml/mistyped_entry.h"
#include "bridge/yaml/sections.h"

namespace meterbridge::yaml {
namespace {

constexpr size_t max_slips = 100;

/// An Outline::Line, split into its parts. Columns count from 0.
struct LineParts {
    explicit LineParts(const Outline::Line& line)
        : number(line.number), indent(line.text.find_first_not_of(' ')), column(indent) {
        while (line.text.substr(column).starts_with("- ") || line.text.substr(column) == "-")
            column = std::min(line.text.find_first_not_of(' ', column + 1), line.text.size());
        text = trimmed(line.text.substr(column));
        if (!line.colon_at || *line.colon_at < column) return;
        key = lower_case(trimmed(line.text.substr(column, *line.colon_at - column)));
        value_column = std::min(line.text.find_first_not_of(" \t", *line.colon_at + 1), line.text.size());
        value = trimmed(line.text.substr(value_column));
    }

    bool has_dash() const { return column > indent; }

    int number;
    size_t indent;
    size_t column;          ///< where `text` starts
    std::string_view text;  ///< what follows the indentation and any "- "
    std::optional<std::string> key;
    size_t value_column = 0;
    std::string_view value;
};

bool is_plain_text(std::string_view text) { return !text.empty() && text.find_first_of("\"'[]{}|>&*!") != 0; }

/// `line` as a mistyped entry. A line that has a key is one only if that key runs into brackets, as YAML's key
/// `poll {live` does in `poll {live: 1s}`.
std::optional<MistypedEntry> mistyped_entry_in(const LineParts& line) {
    auto entry = split_mistyped_entry(line.text);
    if (!entry || !line.key) return entry;
    const bool key_has_bracket = line.key->find_first_of("[{") != std::string::npos;
    return key_has_bracket && entry->value.find_first_of("[{") == 0 ? entry : std::nullopt;
}

/// Whether `text` is like `-name: main` or `-{name: main}`.
bool lacks_space_after_dash(std::string_view text) {
    return text.starts_with('-') && lower_case(text.substr(1, 1)).find_first_of("abcdefghijklmnopqrstuvwxyz{") == 0;
}

}  // namespace

/// Goes through the lines, keeping track of the keys that each line is indented under.
class Slips::Finder {
public:
    explicit Finder(Slips& slips) : slips_(slips) {}

    /// `next` is the following line, if there is one.
    void examine(const LineParts& line, const std::optional<LineParts>& next) {
        if (line.key) slips_.lines_with_keys_.push_back(line.number);
        if (open_text_ && line.indent > open_text_->owner_column) return examine_continuation(line);
        open_text_.reset();

        const auto own_level = line.has_dash() ? line.indent : line.column;
        while (!open_keys_.empty() && open_keys_.back().column > own_level) open_keys_.pop_back();
        const bool follows_key = !open_keys_.empty() && open_keys_.back().column == line.column;
        if (follows_key) open_keys_.pop_back();
        const bool precedes_key = next && next->key && next->indent == line.column;
        if (examine_entry(line, follows_key || precedes_key)) return;

        run_.reset();
        if (line.key) {
            open_keys_.push_back({line.column, *line.key});
            if (is_plain_text(line.value)) open_text_ = {line.column, *line.key, line.number, line.value_column};
        } else if (is_plain_text(line.text) && !open_keys_.empty()) {
            open_text_ = {line.has_dash() ? line.indent : open_keys_.back().column, "", line.number, line.column};
        }
    }

    void examine(const Outline::FlowFault& fault) {
        Slip slip{fault.line, static_cast<int>(fault.column) + 1, "", ""};
        if (fault.text_before_bracket.empty()) {
            slip.message =
                "this is a second colon with no comma before it; put a comma between entries, or quote a value that "
                "holds a colon";
            slips_.all_.push_back(slip);
        } else if (auto entry = split_mistyped_entry(fault.text_before_bracket);
                   entry && entry->value.empty() && entry->has_familiar_key()) {
            entry->value = "...";
            slip.message = entry->message(false);
            slips_.all_.push_back(slip);
        }
    }

private:
    struct OpenKey {
        size_t column;
        std::string key;
    };
    /// Text without quotes, which goes on in any line that is indented further than its key or its dash.
    struct OpenText {
        size_t owner_column;
        std::string key;  ///< empty if the text does not start on the line of its key
        int line;
        size_t column;
    };

    /// Examines a line that stands where an entry or an item could start. Returns whether it is a slip.
    bool examine_entry(const LineParts& line, bool is_beside_key) {
        const std::string parent = open_keys_.empty() ? "" : open_keys_.back().key;
        if (lacks_space_after_dash(line.text) && !line.has_dash() && (line.key || line.text[1] == '{')) {
            const auto entry = split_mistyped_entry(line.text.substr(1));
            const bool is_familiar = entry && entry->has_familiar_key();
            add_to_run(line, is_familiar ? entry->key : "",
                       fmt::format("a space is missing after the dash; write \"- {}",
                                   is_familiar           ? entry->corrected(false).substr(1)
                                   : line.text[1] == '{' ? "{...}\""
                                                         : "...\""));
            return true;
        }
        if (const auto entry = mistyped_entry_in(line); entry && is_meant_as_entry(*entry, parent, is_beside_key)) {
            add_to_run(line, entry->key, entry->message(has_free_keys(parent)));
            open_keys_.push_back({line.column, lower_case(entry->key)});
            return true;
        }
        if (line.key && holds_keys(*line.key) && is_plain_text(line.value) &&
            line.value.find(": ") != std::string_view::npos) {
            const MistypedEntry in_braces{*line.key, ":", fmt::format("{{{}}}", line.value)};
            add_to_run(line, *line.key,
                       fmt::format("keys on the same line as {} need braces; write {}", *line.key,
                                   in_braces.corrected(false)));
            return true;
        }
        if (line.key) return false;
        if (lacks_space_after_dash(line.text) && is_among(parent, "allow tolerate only except reverse topics")) {
            add_to_run(line, "", "a space is missing after the dash; start each item of a list with \"- \"");
            return true;
        }
        if (!is_beside_key || !is_plain_text(line.text) || line.text.starts_with("---") || line.text == "...")
            return false;
        add_to_run(line, "",
                   R"(this line has no key; write it as "key: value", or start it with # if it is a comment)");
        open_keys_.push_back({line.column, ""});
        return true;
    }

    static bool is_meant_as_entry(const MistypedEntry& entry, const std::string& parent, bool is_beside_key) {
        const bool is_familiar = entry.has_familiar_key();
        const bool is_free_key = has_free_keys(parent) && entry.key == lower_case(entry.key);
        if (is_beside_key) return is_familiar || is_free_key || !entry.separator.empty();
        // The line may be a value, such as an item of `notes`. A parent that is not our key is the name of a group.
        if (is_own_key(parent) && !holds_keys(parent)) return false;
        if (entry.is_lone_word()) return holds_keys(lower_case(entry.key)) || (parent == "groups" && is_free_key);
        return is_familiar || is_free_key;
    }

    /// Examines a line that YAML reads as a part of `open_text_`.
    void examine_continuation(const LineParts& line) {
        const auto above = *open_text_;
        if (line.key) open_text_.reset();
        const auto entry = split_mistyped_entry(line.text);
        if (above.key.empty() || line.has_dash() || !entry) return;
        const auto key = lower_case(entry->key);
        const bool is_free_key = open_keys_.size() > 1 && has_free_keys(open_keys_[open_keys_.size() - 2].key);
        if (!entry->has_familiar_key() && !(is_free_key && !entry->separator.empty())) return;
        // A sentence or an expression may go on with a word that happens to be a key.
        const bool is_prose = is_among(above.key, "about hint verified notes sources assumed formula when needs");
        const bool has_several_words = entry->value.find(' ') != std::string::npos;
        if (entry->separator == "==" || (entry->separator.empty() && (is_prose || has_several_words))) return;
        if (is_prose && !line.key && has_several_words) return;

        Slip slip{line.number, static_cast<int>(line.column) + 1, key, ""};
        if (line.key) {
            slip.message = fmt::format(
                "this line is indented further than the key on line {}; line the two up, or quote a value that holds "
                "a colon",
                above.line);
        } else {
            slip.message = fmt::format(
                "this line is read as a part of the value on line {}; write {}, and line it up with the key above",
                above.line, entry->corrected(is_free_key));
            slips_.joined_.push_back(slip);
            auto& in_text = slips_.by_text_[{above.line, static_cast<int>(above.column) + 1}];
            if (!in_text) in_text = std::make_shared<std::vector<Slip>>();
            in_text->push_back(slip);
        }
        slips_.all_.push_back(slip);
    }

    void add_to_run(const LineParts& line, std::string_view key, std::string message) {
        const Slip slip{line.number, static_cast<int>(line.column) + 1, lower_case(key), std::move(message)};
        if (!run_) run_ = std::make_shared<std::vector<Slip>>();
        run_->push_back(slip);
        slips_.by_text_[{slip.line, slip.column}] = run_;
        slips_.all_.push_back(slip);
    }

    Slips& slips_;
    std::vector<OpenKey> open_keys_;  ///< outermost first
    std::optional<OpenText> open_text_;
    std::shared_ptr<std::vector<Slip>> run_;  ///< slips on consecutive lines, which YAML may read as one text
};

Slips::Slips(const Outline& outline, std::shared_ptr<const std::string> file) : file_(std::move(file)) {
    Finder finder(*this);
    const auto& lines = outline.lines;
    for (size_t i = 0; i < lines.size() && all_.size() < max_slips; ++i) {
        const auto next = i + 1 < lines.size() ? std::optional(LineParts(lines[i + 1])) : std::nullopt;
        finder.examine(LineParts(lines[i]), next);
    }
    for (const auto& fault : outline.flow_faults) finder.examine(fault);
    std::ranges::stable_sort(all_, {}, &Slip::line);
}

std::shared_ptr<const std::vector<Slip>> Slips::in_text_at(const Position& where) const {
    const auto found = by_text_.find({where.line, where.column});
    return found == by_text_.end() ? nullptr : found->second;
}

void Slips::warn_of_joined_lines(Problems& problems) const {
    for (const auto& slip : joined_) problems.warning({file_, slip.line, slip.column}, slip.message);
}

void Slips::report_all(Problems& problems) const {
    for (const auto& slip : all_) problems.error({file_, slip.line, slip.column}, slip.message);
}

bool Slips::explain_failure_on(int line) const {
    // The parser notices a slip at the next key, or sooner.
    return std::ranges::any_of(all_, [&](const Slip& slip) {
        const auto next_key = std::ranges::upper_bound(lines_with_keys_, slip.line);
        return slip.line <= line && (next_key == lines_with_keys_.end() || line <= *next_key);
    });
}

std::shared_ptr<const std::vector<Slip>> find_swallowed_secret(const Node& item) {
    // An expression may use a point that is named "password".
    if (is_among(lower_case(item.key), "formula when needs scale sure likely")) return nullptr;
    const std::string_view text = item.text;
    constexpr size_t max_searched = 500;
    // Other tools take a broker's login from the query of its URL.
    const std::string_view gaps = is_among(text.substr(0, text.find("://")), "mqtt mqtts tcp ssl ws wss") ? " ?&" : " ";
    for (auto at = text.find_first_of(gaps); at < std::min(text.size(), max_searched);
         at = text.find_first_of(gaps, at + 1)) {
        const auto entry = split_mistyped_entry(text.substr(at + 1, 100));
        if (!entry || entry->value.empty() || !find_misspelt(entry->key, {"password", "pass", "token"})) continue;
        return std::make_shared<const std::vector<Slip>>(
            1, Slip{item.where.line, item.where.column, "",
                    fmt::format("this value runs on into {0}; write \"{0}: ...\" as an entry of its own", entry->key)});
    }
    return nullptr;
}

}  // namespace meterbridge::yaml
