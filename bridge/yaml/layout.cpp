#include "bridge/yaml/layout.h"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <sstream>
#include <utility>

#include "bridge/yaml/precheck.h"

namespace meterbridge::yaml {
namespace {

/// yaml-cpp tells only where a node starts. This class finds the rest by following the text alongside the events.
class LayoutBuilder final : public YAML::EventHandler {
public:
    explicit LayoutBuilder(std::string_view text) : text_(text) {}

    std::optional<Layout> root;

    void OnDocumentStart(const YAML::Mark&) override {}
    void OnDocumentEnd() override {}

    void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
        auto node = start(Node::Kind::empty, mark, anchor);
        // The mark of a value that is left out is that of the next token.
        const bool is_written = node.begin == skip_space_and_comments(text_, cursor_) || open_.empty();
        const auto word = lower_case(text_.substr(node.content, 4));
        if (is_written && (word.starts_with('~') || word == "null")) {
            node.end = node.content + (word == "null" ? 4 : 1);
        } else if (anchor != YAML::NullAnchor) {
            node.content = node.end = find("\n\t ,]}", node.begin);
        } else {
            node.begin = node.content = node.end = cursor_;
        }
        add(std::move(node));
    }

    void OnScalar(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor, const std::string& text) override {
        auto node = start(Node::Kind::scalar, mark, anchor);
        node.text = text;
        node.end = end_of_scalar(node.content, text);
        if (node.end == node.content) node.content = node.end = find("\n\t ,]}", node.begin);  // only a tag
        if (anchor != YAML::NullAnchor) anchored_texts_[anchor] = text.substr(0, max_aliased_text);
        add(std::move(node));
    }

    void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
        auto node = start(Node::Kind::scalar, mark, YAML::NullAnchor);
        node.alias = anchor;
        node.text = anchored_texts_[anchor];
        node.end = find("\n\t ,]}", node.begin);
        add(std::move(node));
    }

    void OnSequenceStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                         YAML::EmitterStyle::value style) override {
        open(start(Node::Kind::list, mark, anchor), style);
    }
    void OnMapStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                    YAML::EmitterStyle::value style) override {
        open(start(Node::Kind::map, mark, anchor), style);
    }
    void OnSequenceEnd() override { close(); }
    void OnMapEnd() override { close(); }

private:
    /// Bounds the memory that many aliases of one long text take.
    static constexpr size_t max_aliased_text = 100;

    struct OpenLayout {
        Layout node;
        bool has_brackets;  ///< false for a block, and for the map in `[a: 1]`
        std::optional<Layout> pending_key;
    };

    bool is_at(size_t at, std::string_view set) const {
        return at < text_.size() && set.find(text_[at]) != std::string_view::npos;
    }
    size_t find(std::string_view set, size_t from) const {
        return std::min(text_.find_first_of(set, from), text_.size());
    }
    /// Moves the cursor past `punctuation`, if that comes next.
    bool take(std::string_view punctuation) {
        const auto at = skip_space_and_comments(text_, cursor_);
        if (is_at(at, punctuation)) cursor_ = at + 1;
        return is_at(at, punctuation);
    }

    Layout start(Node::Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
        Layout node;
        node.kind = kind;
        node.anchor = anchor;
        node.begin = std::clamp(static_cast<size_t>(std::max(mark.pos, 0)), cursor_, text_.size());
        node.entry_begin = node.key_end = node.lead_end = node.begin;
        if (!open_.empty() && open_.back().pending_key) {
            const auto& key = *open_.back().pending_key;
            node.key = lower_case(key.text);
            node.entry_begin = key.entry_begin;
            node.key_end = key.end;
            take(":");
            node.lead_end = cursor_;
        } else if (!open_.empty() && open_.back().node.is_flow) {
            take(",");
        } else if (!open_.empty()) {
            const auto next = skip_space_and_comments(text_, cursor_);
            if (next < node.begin && take(open_.back().node.is_list() ? "-" : "?")) {
                node.entry_begin = node.key_end = next;
                node.lead_end = cursor_;
            }
        }
        node.content = node.begin = std::max(node.begin, cursor_);
        // In `&a key: value`, the anchor belongs to the key, although the map starts there too.
        const std::string_view properties = anchor == YAML::NullAnchor && kind == Node::Kind::map ? "!" : "&!";
        while (is_at(node.content, properties))
            node.content = skip_space_and_comments(text_, find("\n\t ", node.content));
        return node;
    }

    size_t end_of_scalar(size_t at, std::string_view value) const {
        if (is_at(at, "\"'")) return end_of_quoted(text_, at).value_or(text_.size());
        auto end = at;
        if (is_at(at, "|>")) {
            end = find("\n\t ", at);
            at = line_end(text_, at);
        }
        // Without quotes there are no escapes, so only the white space differs between the value and the text.
        for (const char c : value) {
            if (c == ' ' || c == '\t' || c == '\n') continue;
            while (is_at(at, " \t\n")) ++at;
            end = at = std::min(at + 1, text_.size());
        }
        return end;
    }

    void open(Layout node, YAML::EmitterStyle::value style) {
        if (open_.size() + 1 >= max_nesting) throw DocumentError{};
        node.is_flow = style == YAML::EmitterStyle::Flow || (!open_.empty() && open_.back().node.is_flow);
        const bool has_brackets = node.is_flow && is_at(node.content, node.is_map() ? "{" : "[");
        cursor_ = node.content + (has_brackets ? 1 : 0);
        open_.push_back({std::move(node), has_brackets, {}});
    }

    void close() {
        auto done = std::move(open_.back());
        open_.pop_back();
        if (done.has_brackets) {
            take(",");
            take("]}");
        }
        done.node.end = cursor_;
        add(std::move(done.node));
    }

    /// Whether `item` is the `5s` of `{live: 1,5s}`, which `parse_document` joins to the value before it.
    static bool is_fraction(const Layout& item, const Layout& map) {
        return !map.items.empty() && item.kind == Node::Kind::empty && item.key.find_first_of("0123456789") == 0 &&
               item.entry_begin == map.items.back().begin + map.items.back().text.size() + 1 && map.is_flow &&
               parse_integer(map.items.back().text);
    }

    void add(Layout node) {
        node.end = cursor_ = std::max(node.end, node.content);
        if (open_.empty()) {
            if (root && node.kind != Node::Kind::empty) throw DocumentError{};
            if (!root) root = std::move(node);
            return;
        }
        auto& parent = open_.back();
        if (parent.node.is_map() && !parent.pending_key) {
            parent.pending_key = std::move(node);
            return;
        }
        parent.pending_key.reset();
        if (!is_fraction(node, parent.node)) return parent.node.items.push_back(std::move(node));
        parent.node.items.back().text += "," + node.key;
        parent.node.items.back().end = node.end;
    }

    std::string_view text_;
    size_t cursor_ = 0;             ///< the text before it has been accounted for
    std::vector<OpenLayout> open_;  ///< outermost first
    std::map<YAML::anchor_t, std::string> anchored_texts_;
};

}  // namespace

std::optional<Layout> parse_layout(std::string_view text) {
    // yaml-cpp would skip a byte-order mark without counting it.
    if (text.size() >= max_document_bytes || text.starts_with("\xEF\xBB\xBF")) return std::nullopt;
    try {
        std::string checked(text);
        precheck_yaml(checked, nullptr);
        std::istringstream stream(checked);
        YAML::Parser parser(stream);
        LayoutBuilder builder(checked);
        if (parser.HandleNextDocument(builder)) parser.HandleNextDocument(builder);
        return std::move(builder.root).value_or(Layout());
    } catch (const DocumentError&) {
        return std::nullopt;
    } catch (const YAML::Exception&) {
        return std::nullopt;
    }
}

size_t line_begin(std::string_view text, size_t at) { return at == 0 ? 0 : text.rfind('\n', at - 1) + 1; }

size_t line_end(std::string_view text, size_t at) { return std::min(text.find('\n', at), text.size()); }

size_t skip_space_and_comments(std::string_view text, size_t at) {
    while (true) {
        at = std::min(text.find_first_not_of(" \t\n", at), text.size());
        if (at == text.size() || text[at] != '#') return at;
        at = line_end(text, at);
    }
}

std::optional<size_t> end_of_quoted(std::string_view text, size_t at) {
    const char quote = text[at];
    for (++at; at < text.size(); ++at) {
        if (text.substr(at).starts_with(quote == '"' ? "\\" : "''")) {
            ++at;
        } else if (text[at] == quote) {
            return at + 1;
        }
    }
    return std::nullopt;
}

}  // namespace meterbridge::yaml
