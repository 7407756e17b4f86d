#include "bridge/yaml/document.h"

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
#include "bridge/yaml/encoding.h"
#include "bridge/yaml/precheck.h"

namespace meterbridge::yaml {
namespace {

/// YAML reads `{live: 1,5s}` as `live: 1` and a key `5s` without a value.
bool is_decimal_part(const Node& key, const Node& map) {
    if (map.items.empty() || key.text.find_first_of("0123456789") != 0) return false;
    const auto& whole = map.items.back();
    return parse_integer(whole.text) && key.where.line == whole.where.line &&
           key.where.column == whole.where.column + std::ssize(whole.text) + 1;
}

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
        if (found == anchors_.end()) throw DocumentFault{at(mark), "this alias is inside its own anchor; remove it"};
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
        if (nodes_ > max_nodes) {
            throw DocumentFault{where,
                                "the file holds over 150,000 values, with its aliases expanded; make it smaller"};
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
        if (depth >= deepest_nesting) throw DocumentFault{where, std::string(too_deep)};
        spend(1 + (node.text.size() + node.key.size()) / 64, where);
        for (const auto& item : node.items) charge(item, depth + 1, where);
    }

    void begin(Node::Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
        if (open_.size() + 1 >= deepest_nesting) throw DocumentFault{at(mark), std::string(too_deep)};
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
        } else if (node.kind == Node::Kind::empty && is_decimal_part(key, parent.node)) {
            parent.node.items.back().text += "," + key.text;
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
            throw DocumentFault{node.where,
                                "a second document starts here; remove the --- above it, or mend the indentation"};
        }
    }

    std::shared_ptr<const std::string> file_;
    Problems& problems_;
    std::vector<Open> open_;
    std::map<YAML::anchor_t, Node> anchors_;
    size_t nodes_ = 0;
};

}  // namespace

void Problems::error(const Position& where, std::string_view message) {
    ++error_count_;
    add(errors_, where, message);
}

void Problems::warning(const Position& where, std::string_view message) { add(warnings_, where, message); }

void Problems::add_errors(const Problems& others) {
    error_count_ += others.error_count_;
    for (const auto& line : others.errors_) add(errors_, {}, line);
}

void Problems::add(Strings& list, const Position& where, std::string_view message) {
    if (list.size() >= max_listed) return;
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
    if (!file) return tl::unexpected(Error{error_text(errno)});
    std::string bytes;
    for (std::string chunk(16384, '\0'); bytes.size() <= largest_document;) {
        const auto got = read(file.get(), chunk.data(), chunk.size());
        if (got < 0) return tl::unexpected(Error{error_text(errno)});
        if (got == 0) break;
        bytes.append(chunk, 0, static_cast<size_t>(got));
    }
    return bytes;
}

std::optional<Node> parse_document(std::string_view bytes, const std::string& file, Problems& problems) {
    const auto name = std::make_shared<const std::string>(file);
    try {
        if (bytes.size() >= largest_document)
            throw DocumentFault{{name, 1, 1}, "the file reaches 1 MiB; make it smaller"};
        auto text = decode_text(bytes);
        precheck_yaml(text, name);
        std::istringstream stream(text);
        YAML::Parser parser(stream);
        TreeBuilder builder(name, problems);
        // Twice, to notice a second document; never a loop, which a lone comma would make endless.
        if (parser.HandleNextDocument(builder)) parser.HandleNextDocument(builder);
        if (builder.root && builder.root->kind != Node::Kind::empty) return std::move(builder.root);
        problems.error({name, 1, 1}, "the file is empty; start from one of the examples");
    } catch (const DocumentFault& fault) {
        problems.error(fault.where, fault.message);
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

}  // namespace meterbridge::yaml
