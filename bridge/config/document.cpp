#include "bridge/config/document.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "bridge/base/descriptor.h"
#include "bridge/config/encoding.h"

namespace meterbridge {
namespace {

constexpr size_t deepest_nesting = 32;
constexpr size_t most_nodes = 150'000;
constexpr std::string_view too_deep = "this is nested 32 deep; flatten it";

/// Ends a parse from inside yaml-cpp's callbacks.
struct Refusal {
    Position where;
    std::string message;
};

/// Builds Nodes from yaml-cpp's events. Its own tree shares aliased nodes and so hides how large they expand.
class TreeBuilder final : public YAML::EventHandler {
public:
    TreeBuilder(std::shared_ptr<const std::string> file, Problems& problems)
        : file_(std::move(file)), problems_(problems) {}

    std::optional<Node> root;

    void OnDocumentStart(const YAML::Mark&) override {}
    void OnDocumentEnd() override {}
    void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override { add(make(Node::Kind::empty, mark), anchor); }

    void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  const std::string& text) override {
        auto node = make(Node::Kind::scalar, mark);
        node.text = text;
        spend(text.size() / 64, node.where);
        if (tag.size() > 1 && tag[0] == '!') {
            problems_.error(node.where,
                            "tags such as !secret are not read; use ${VARIABLE}, or quote a value "
                            "that starts with !");
        } else if (!is_utf8(text)) {
            problems_.error(node.where, "this text is not UTF-8; save the file as UTF-8");
        }
        add(std::move(node), anchor);
    }

    void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
        const auto found = anchors_.find(anchor);
        if (found == anchors_.end()) throw Refusal{at(mark), "this alias is inside its own anchor; remove it"};
        add(copy(found->second, open_.size(), at(mark)), YAML::NullAnchor);
    }

    void OnSequenceStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                         YAML::EmitterStyle::value) override {
        begin(Node::Kind::list, mark, anchor);
    }
    void OnMapStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                    YAML::EmitterStyle::value) override {
        begin(Node::Kind::map, mark, anchor);
    }
    void OnSequenceEnd() override { end(); }
    void OnMapEnd() override { end(); }

private:
    struct Open {
        Node node;
        YAML::anchor_t anchor;
        std::optional<Node> key;
        std::set<std::string> keys;
        std::vector<Node> merged;
    };

    Position at(const YAML::Mark& mark) const { return {file_, mark.line + 1, mark.column + 1}; }

    void spend(size_t nodes, const Position& where) {
        nodes_ += nodes;
        if (nodes_ > most_nodes) {
            throw Refusal{where, "the file holds over 150,000 values, with its aliases expanded; make it smaller"};
        }
    }

    Node make(Node::Kind kind, const YAML::Mark& mark) {
        Node node;
        node.kind = kind;
        node.where = at(mark);
        spend(1, node.where);
        return node;
    }

    /// Charges for a copy before making it.
    Node copy(const Node& node, size_t depth, const Position& where) {
        charge(node, depth, where);
        return node;
    }

    void charge(const Node& node, size_t depth, const Position& where) {
        if (depth >= deepest_nesting) throw Refusal{where, std::string(too_deep)};
        spend(1 + (node.text.size() + node.key.size()) / 64, where);
        for (const auto& item : node.items) charge(item, depth + 1, where);
    }

    void begin(Node::Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
        if (open_.size() + 1 >= deepest_nesting) throw Refusal{at(mark), std::string(too_deep)};
        open_.push_back({make(kind, mark), anchor, {}, {}, {}});
    }

    void end() {
        auto done = std::move(open_.back());
        open_.pop_back();
        for (auto& item : done.merged) {
            if (done.keys.insert(lower_case(item.key)).second) done.node.items.push_back(std::move(item));
        }
        add(std::move(done.node), done.anchor);
    }

    void add(Node node, YAML::anchor_t anchor) {
        if (anchor != YAML::NullAnchor) anchors_[anchor] = copy(node, 0, node.where);
        if (open_.empty()) return set_root(std::move(node));
        auto& parent = open_.back();
        if (parent.node.is_list()) return parent.node.items.push_back(std::move(node));
        if (!parent.key) {
            parent.key = std::move(node);
            return;
        }
        const auto key = *std::exchange(parent.key, std::nullopt);
        node.key = key.text;
        node.key_where = key.where;
        if (node.kind == Node::Kind::empty) node.where = key.where;  // yaml-cpp marks the next token
        if (!key.is_scalar()) {
            problems_.error(key.where, "a key is missing here; quote a value that holds a comma, a colon or braces");
        } else if (key.text == "<<" && node.is_map()) {
            parent.merged.insert(parent.merged.end(), node.items.begin(), node.items.end());
        } else if (!parent.keys.insert(lower_case(key.text)).second) {
            problems_.error(key.where, fmt::format("{} is given twice; keep one", in_quotes(key.text)));
        } else {
            parent.node.items.push_back(std::move(node));
        }
    }

    void set_root(Node node) {
        if (!root) {
            root = std::move(node);
        } else if (node.kind != Node::Kind::empty) {
            throw Refusal{node.where,
                          "a second document starts here; remove the --- above it, or mend the indentation"};
        }
    }

    std::shared_ptr<const std::string> file_;
    Problems& problems_;
    std::vector<Open> open_;
    std::map<YAML::anchor_t, Node> anchors_;
    size_t nodes_ = 0;
};

/// Finds what yaml-cpp reports badly or not at all: tabs and no-break spaces as indentation, a quote that swallows
/// the rest of the file, and brackets that it would queue by the million before reporting their depth.
void screen(std::string_view text, const std::shared_ptr<const std::string>& file) {
    Position here{file, 1, 0};
    Position quote_at;
    char quote = 0;
    char previous = '\n';  // the last character that is no space
    size_t depth = 0;
    size_t marks = 0;
    for (size_t i = 0; i < text.size(); ++i) {
        const char c = text[i];
        ++here.column;
        if (c == 0) throw Refusal{here, "this is not a text file; save it as UTF-8"};
        if (c == '\n') here = {file, here.line + 1, 0};
        if (quote != 0) {
            const bool escaped = i + 1 < text.size() && text[i + 1] != '\n' &&
                                 (quote == '"' ? c == '\\' : c == '\'' && text[i + 1] == '\'');
            if (escaped) ++i;
            if (!escaped && c == quote) quote = 0;
            continue;
        }
        const auto rest = text.substr(i);
        const bool after_blank = i == 0 || text[i - 1] == ' ' || text[i - 1] == '\t' || text[i - 1] == '\n';
        if (c == '#' && after_blank) {
            i += std::min(rest.find('\n'), rest.size()) - 1;
            continue;
        }
        if (previous == '\n' && depth == 0 && c == '\t') {
            const auto next = rest.find_first_not_of(" \t");
            if (next != std::string_view::npos && rest[next] != '\n' && rest[next] != '#') {
                throw Refusal{here, "this line is indented with a tab, which YAML forbids; use spaces"};
            }
            i += std::min(next, rest.size()) - 1;
            continue;
        }
        const bool starts_value =
            std::string_view("\n:-[{,").find(previous) != std::string_view::npos && (after_blank || depth > 0);
        if (rest.starts_with("\xC2\xA0") && std::string_view("\n:-").find(previous) != std::string_view::npos) {
            throw Refusal{here, "this is a no-break space, as pasted from a web page; use a plain space"};
        }
        if (starts_value && (rest.starts_with("\xE2\x80\x9C") || rest.starts_with("\xE2\x80\x98"))) {
            throw Refusal{here, "this is a typographic quote, which YAML takes as text; use a straight \""};
        }
        if ((c == '"' || c == '\'') && starts_value) {
            quote = c;
            quote_at = here;
        }
        if ((c == '[' || c == '{') && ++depth >= deepest_nesting) throw Refusal{here, std::string(too_deep)};
        if ((c == ']' || c == '}') && depth > 0) --depth;
        if (depth > 0 && std::string_view(",:?[{").find(c) != std::string_view::npos && ++marks > most_nodes) {
            throw Refusal{here, "the file holds over 150,000 values; make it smaller"};
        }
        if (c != ' ' && c != '\t') previous = c;
    }
    if (quote != 0) throw Refusal{quote_at, "this quote is never closed; add the closing one"};
}

}  // namespace

void Problems::error(const Position& where, std::string_view message) {
    ++error_count_;
    add(errors_, where, message);
}

void Problems::warning(const Position& where, std::string_view message) { add(warnings_, where, message); }

void Problems::add(Strings& list, const Position& where, std::string_view message) {
    constexpr size_t most_listed = 100;
    if (list.size() >= most_listed) return;
    std::string place = where.file ? *where.file : "";
    if (where.line > 0) place += fmt::format(":{}:{}", where.line, where.column);
    auto line = printable(place.empty() ? std::string(message) : fmt::format("{}: {}", place, message));
    if (seen_.insert(line).second) list.push_back(std::move(line));
}

const Node* Node::find(std::string_view name) const {
    if (!is_map()) return nullptr;
    const auto found = std::ranges::find_if(
        items, [&](const Node& item) { return item.key.size() == name.size() && lower_case(item.key) == name; });
    return found == items.end() ? nullptr : &*found;
}

Expected<std::string> read_small_file(const std::filesystem::path& path) {
    const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    if (!file) return Error{error_text(errno)};
    std::string bytes;
    for (std::string chunk(16384, '\0'); bytes.size() <= largest_document;) {
        const auto got = read(file.get(), chunk.data(), chunk.size());
        if (got < 0) return Error{error_text(errno)};
        if (got == 0) break;
        bytes.append(chunk, 0, static_cast<size_t>(got));
    }
    return bytes;
}

std::optional<Node> parse_document(std::string_view bytes, const std::string& file, Problems& problems) {
    const auto name = std::make_shared<const std::string>(file);
    try {
        if (bytes.size() >= largest_document) throw Refusal{{name, 1, 1}, "the file reaches 1 MiB; make it smaller"};
        const auto text = decode_text(bytes);
        screen(text, name);
        std::istringstream stream(text);
        YAML::Parser parser(stream);
        TreeBuilder builder(name, problems);
        // Twice, to notice a second document; never a loop, which a lone comma would make endless.
        if (parser.HandleNextDocument(builder)) parser.HandleNextDocument(builder);
        if (builder.root && builder.root->kind != Node::Kind::empty) return std::move(builder.root);
        problems.error({name, 1, 1}, "the file is empty; start from one of the examples");
    } catch (const Refusal& refusal) {
        problems.error(refusal.where, refusal.message);
    } catch (const YAML::Exception& error) {
        problems.error({name, std::max(error.mark.line, 0) + 1, std::max(error.mark.column, 0) + 1},
                       fmt::format("this is not valid YAML ({}); check the indentation, and quote values that hold "
                                   "a colon, a comma or braces",
                                   error.msg));
    }
    return std::nullopt;
}

std::optional<Node> load_document(const std::filesystem::path& path, Problems& problems) {
    const auto bytes = read_small_file(path);
    if (bytes) return parse_document(*bytes, path.string(), problems);
    problems.error({}, fmt::format("{}: cannot read it: {}; check the path and its permissions", path.string(),
                                   bytes.error().message));
    return std::nullopt;
}

}  // namespace meterbridge
