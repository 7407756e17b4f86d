#include "bridge/setup/secret_finder.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "bridge/setup/key_kinds.h"
#include "bridge/setup/secret_scanner.h"
#include "bridge/yaml/layout.h"
#include "bridge/yaml/sections.h"
#include "bridge/yaml/variables.h"

namespace meterbridge::setup {
namespace {

/// Finds the secrets of a text that can be parsed. The values of secret keys come from the layout. Comments and other
/// values are scanned for secrets that YAML does not see as such.
class ParsedSecrets {
public:
    ParsedSecrets(std::string_view text, const yaml::Layout& root) : text_(text) {
        note_anchors(root);
        visit(root, false);
        scan_comments_up_to(text_.size());
    }

    std::vector<Secret> secrets;

private:
    void note_anchors(const yaml::Layout& node) {
        if (node.anchor != 0) anchors_[node.anchor] = &node;
        if (node.alias != 0) used_anchors_.insert(node.alias);
        for (const auto& item : node.items) note_anchors(item);
    }

    void scan_comments_up_to(size_t end) {
        if (end > scanned_) scan_for_secrets(text_.substr(0, end), scanned_, ScannedText::comments, secrets);
        scanned_ = std::max(scanned_, end);
    }

    void scan_scalar(size_t begin, size_t end, bool is_free_text) {
        scan_comments_up_to(begin);
        scanned_ = std::max(scanned_, end);
        if (is_free_text || begin >= end) return;
        const size_t quotes = end - begin > 1 && (text_[begin] == '"' || text_[begin] == '\'') ? 1 : 0;
        scan_for_secrets(text_.substr(0, end - quotes), begin + quotes, ScannedText::scalar, secrets);
    }

    void visit(const yaml::Layout& node, bool is_free_text) {
        if (!node.is_map() && !node.is_list()) return scan_scalar(node.content, node.end, is_free_text);
        for (size_t i = 0; i < node.items.size(); ++i) {
            const auto& item = node.items[i];
            const auto first = secrets.size();
            if (node.is_map()) scan_scalar(item.entry_begin, item.key_end, is_free_text);
            // A key such as `password:abc` holds the secret, or its start.
            const bool key_runs_on = secrets.size() > first && secrets.back().end == item.key_end;
            const auto key =
                is_free_text || key_runs_on || is_section(item) ? std::nullopt : meant_secret_key(item.key);
            if (!key && !key_runs_on) {
                visit(item, is_free_text || holds_free_text(item.key));
                continue;
            }
            if (key) scan_comments_up_to(item.begin);

            if (key) hide_value(item, *key);
            auto end = item.end;
            // YAML reads `{password: ab,cd}` as `password: ab` and a key `cd`.
            while (node.is_flow && i + 1 < node.items.size() && is_rest_of_value(node.items[i + 1], end))
                end = node.items[++i].end;
            if (key_runs_on ? end > item.key_end : end > item.end)
                secrets.push_back({key_runs_on ? secrets.back().begin : item.begin, end, key.value_or("")});
            if (!item.is_block()) scanned_ = std::max(scanned_, end);
        }
    }

    /// Whether `node` has keys of its own, as in `auth: {username: a, password: b}`.
    static bool is_section(const yaml::Layout& node) {
        return std::ranges::any_of(node.items, [](const yaml::Layout& item) {
            return item.kind != yaml::Node::Kind::empty && (yaml::is_own_key(item.key) || meant_secret_key(item.key));
        });
    }

    bool is_rest_of_value(const yaml::Layout& item, size_t value_end) const {
        return item.kind == yaml::Node::Kind::empty && item.lead_end == item.key_end &&
               item.entry_begin < yaml::line_end(text_, value_end) &&
               !yaml::is_own_key(item.key.substr(0, item.key.find_first_of(" :=")));
    }

    void hide_value(const yaml::Layout& node, const std::string& key) {
        hide_aliased(node, key);
        if (node.alias != 0) return;
        if (node.is_list() && node.is_block()) {
            for (const auto& item : node.items) hide_value(item, key);
            return;
        }
        // An anchor that nothing refers to is more likely the start of a password such as `&x7`.
        const auto begin = used_anchors_.contains(node.anchor) ? node.content : node.begin;
        if (node.kind == yaml::Node::Kind::empty && begin == node.content) return hide_comment_as_value(node.end, key);
        if (begin == node.content && yaml::is_plain_variable(node.text)) return;
        const auto written = text_.substr(node.begin);
        const bool has_value =
            node.kind == yaml::Node::Kind::scalar && (!written.starts_with('!') || written.starts_with("!!str "));
        secrets.push_back({begin, node.end, key, false, true, has_value ? std::optional(node.text) : std::nullopt});
    }

    /// Hides what the aliases in `node` stand for.
    void hide_aliased(const yaml::Layout& node, const std::string& key) {
        const auto target = anchors_.find(node.alias);
        if (target != anchors_.end() && hidden_anchors_.size() < max_hidden_anchors &&
            hidden_anchors_.insert(node.alias).second)
            hide_value(*target->second, key);
        for (const auto& item : node.items) hide_aliased(item, key);
    }

    /// In `password: #x7`, YAML takes the password for a comment.
    void hide_comment_as_value(size_t at, const std::string& key) {
        const auto end = yaml::line_end(text_, at);
        const auto rest = trimmed(text_.substr(at, end - at));
        if (rest.size() > 1 && rest[0] == '#' && rest[1] != ' ')
            secrets.push_back({text_.find('#', at) + 1, end, key, true, false});
    }

    /// Bounds the recursion along a chain of aliases.
    static constexpr size_t max_hidden_anchors = 100;

    std::string_view text_;
    size_t scanned_ = 0;
    std::map<size_t, const yaml::Layout*> anchors_;
    std::set<size_t> used_anchors_;
    std::set<size_t> hidden_anchors_;
};

}  // namespace

std::vector<Secret> find_secrets(std::string_view text) {
    std::vector<Secret> found;
    const auto layout = yaml::parse_layout(text);
    if (layout && layout->is_map()) {
        found = ParsedSecrets(text, *layout).secrets;
    } else {
        scan_for_secrets(text, 0, ScannedText::broken_file, found);
    }
    std::erase_if(found, [](const Secret& secret) { return secret.begin >= secret.end; });
    std::ranges::stable_sort(found, [](const Secret& one, const Secret& other) {
        return std::pair(one.begin, other.end) < std::pair(other.begin, one.end);
    });
    std::vector<Secret> secrets;
    for (auto& secret : found) {
        if (secrets.empty() || secret.begin >= secrets.back().end) {
            secrets.push_back(std::move(secret));
        } else if (secret.end > secrets.back().end) {
            secrets.back().end = secret.end;
            secrets.back().value.reset();
        }
    }
    return secrets;
}

}  // namespace meterbridge::setup
