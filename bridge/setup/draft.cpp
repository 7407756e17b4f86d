#include "bridge/setup/draft.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "bridge/setup/text_editor.h"
#include "bridge/yaml/encoding.h"
#include "bridge/yaml/layout.h"
#include "bridge/yaml/variables.h"

namespace meterbridge::setup {
namespace {

using payload::Json;

/// Each step is a key in lower case, or an index.
using EditPath = std::vector<Json>;

constexpr size_t max_edit_depth = 12;
/// Each change parses the draft again, so this bounds the time that a request takes.
constexpr size_t max_parsed_bytes = size_t{16} << 20;

/// Thrown by the code below, and caught by `apply_edits`.
struct EditError {
    std::string message;
};

Json node_json(const yaml::Node& node) {
    if (node.is_scalar()) return node.text;
    if (!node.is_list() && !node.is_map()) return nullptr;
    auto json = node.is_list() ? Json::array() : payload::reserved_object(node.items.size());
    for (const auto& item : node.items) {
        if (node.is_list()) {
            json.push_back(node_json(item));
        } else {
            // The keys are unique, so this skips the search that inserting would make.
            json.get_ref<Json::object_t&>().emplace_back(lower_case(item.key), node_json(item));
        }
    }
    return json;
}

/// An edit's value as `draft_tree` will give it back.
Json value_as_written(const Json& value, size_t depth = 0) {
    if (depth > max_edit_depth) throw EditError{"the value of an edit is nested too deep; flatten it"};
    if (value.is_null()) return value;
    if (value.is_string()) return yaml::escape_variables(value.get_ref<const std::string&>());
    if (value.is_number_float()) return format_number(value.get<double>());
    if (!value.is_structured()) return value.dump();
    auto result = value.is_array() ? Json::array() : Json::object();
    for (const auto& item : value.items()) {
        auto& place = value.is_array() ? result.emplace_back() : result[lower_case(item.key())];
        place = value_as_written(item.value(), depth + 1);
    }
    return result;
}

const Json* child_of(const Json& tree, const Json& step) {
    if (step.is_number()) return tree.is_array() && step < tree.size() ? &tree[step.get<size_t>()] : nullptr;
    const auto found = tree.find(step.get_ref<const std::string&>());
    return found == tree.end() ? nullptr : &*found;
}

const yaml::Layout* child_of(const yaml::Layout& node, const Json& step) {
    if (step.is_number()) return node.is_list() && step < node.items.size() ? &node.items[step.get<size_t>()] : nullptr;
    const auto found = std::ranges::find(node.items, step.get_ref<const std::string&>(), &yaml::Layout::key);
    return node.is_map() && found != node.items.end() ? &*found : nullptr;
}

/// The order of keys makes no difference.
bool is_same_tree(const Json& one, const Json& other) {
    if (!one.is_structured() || one.type() != other.type()) return one == other;
    if (one.size() != other.size()) return false;
    if (one.is_array()) return std::equal(one.begin(), one.end(), other.begin(), is_same_tree);
    for (auto item = one.begin(), beside = other.begin(); item != one.end(); ++item, ++beside) {
        const auto found = beside.key() == item.key() ? beside : other.find(item.key());
        if (found == other.end() || !is_same_tree(*item, *found)) return false;
    }
    return true;
}

EditPath extended(EditPath path, Json step) {
    path.push_back(std::move(step));
    return path;
}

/// For example `buses[0].baud`.
std::string path_text(const EditPath& path) {
    std::string text;
    for (const auto& step : path)
        text +=
            step.is_number() ? fmt::format("[{}]", step.dump()) : (text.empty() ? "" : ".") + step.get<std::string>();
    return in_quotes(text);
}

/// A draft that is being edited. After each change to the text, it parses the text and compares that with the tree that
/// the change should give.
class EditedDraft {
public:
    explicit EditedDraft(std::string text) {
        if (!adopt(std::move(text)))
            throw EditError{"the text is not a valid YAML map, so a form cannot change it; use the YAML editor"};
    }

    const std::string& text() const { return text_; }

    void set(const EditPath& path, const Json& value) {
        const auto* old = find(path);
        if (old && is_same_tree(*old, value)) return;
        // Changing a map or a list item by item keeps its comments.
        const bool by_item = old && old->is_structured() && old->type() == value.type() && !old->empty() &&
                             !value.empty() && locate(path).node->alias == 0;
        if (!by_item) return put(path, value);
        const auto before = *old;
        if (value.is_array()) return set_items(path, before, value);
        for (const auto& item : value.items()) set(extended(path, item.key()), item.value());
        for (const auto& item : before.items()) {
            if (!value.contains(item.key())) remove(extended(path, item.key()));
        }
    }

    void append(const EditPath& path, const Json& value) {
        const auto* old = find(path);
        if (!old || old->is_null()) return put(path, Json::array({value}));
        // A single value counts as a list of one.
        if (!old->is_array()) {
            const auto found = locate(path);
            if (found.depth < path.size() || !found.node->is_block()) return put(path, Json::array({*old, value}));
            auto expected = tree_;
            make_place(expected, path) = Json::array({*old});
            change_to(TextEditor(text_, layout_).wrap_in_list(*found.node), expected, path);
        }
        put(extended(path, find(path)->size()), value);
    }

    void remove(const EditPath& path) {
        if (!find(path)) return;
        const EditPath holder_path(path.begin(), path.end() - 1);
        const auto holder = locate(holder_path);
        const auto* item = holder.depth == holder_path.size() ? child_of(*holder.node, path.back()) : nullptr;
        if (!item) refuse(path, "it comes from an alias");
        auto expected = tree_;
        auto& expected_holder = make_place(expected, holder_path);
        if (path.back().is_number()) {
            expected_holder.erase(path.back().get<size_t>());
        } else {
            expected_holder.erase(path.back().get<std::string>());
        }
        const auto index = static_cast<size_t>(item - holder.node->items.data());
        change_to(TextEditor(text_, layout_).remove(holder.parent, *holder.node, index), expected, path);
    }

private:
    /// The last node of a path that is written in the text, `depth` steps down.
    struct Located {
        const yaml::Layout* parent = nullptr;
        const yaml::Layout* node = nullptr;
        size_t depth = 0;
    };

    [[noreturn]] static void refuse(const EditPath& path, std::string_view cause) {
        throw EditError{fmt::format("a form cannot change {}, as {}; use the YAML editor", path_text(path), cause)};
    }

    const Json* find(const EditPath& path) const {
        const auto* node = &tree_;
        for (const auto& step : path) node = node ? child_of(*node, step) : nullptr;
        return node;
    }

    Located locate(const EditPath& path) const {
        Located found{nullptr, &layout_, 0};
        for (const auto& step : path) {
            const auto* child = child_of(*found.node, step);
            if (!child) break;
            found = {found.node, child, found.depth + 1};
        }
        return found;
    }

    /// The value at `path` in `tree`, which is made if it is missing.
    static Json& make_place(Json& tree, const EditPath& path) {
        auto* node = &tree;
        for (const auto& step : path) {
            if (!node->is_null() && !(step.is_number() ? node->is_array() : node->is_object()))
                refuse(path, step.is_number() ? "a part of it is not a list" : "a part of it is not a map");
            if (step.is_number() && step > node->size()) refuse(path, "the list has fewer items");
            node = step.is_number() ? &(*node)[step.get<size_t>()] : &(*node)[step.get<std::string>()];
        }
        return *node;
    }

    void set_items(const EditPath& path, const Json& before, const Json& value) {
        // Items that are gone are removed where they stand, so that the others keep their comments.
        auto surplus = before.size() - std::min(before.size(), value.size());
        size_t index = 0;
        for (const auto& item : before) {
            if (surplus > 0 && (index == value.size() || !is_same_tree(item, value[index]))) {
                remove(extended(path, index));
                --surplus;
            } else {
                ++index;
            }
        }
        for (index = 0; index < value.size(); ++index) set(extended(path, index), value[index]);
    }

    void put(const EditPath& path, const Json& value) {
        auto expected = tree_;
        make_place(expected, path) = value;
        const auto found = locate(path);
        if (found.depth < path.size() && found.node->alias != 0) refuse(path, "it comes from an alias");
        auto missing = value;
        for (auto depth = path.size(); depth > found.depth; --depth) {
            const auto& step = path[depth - 1];
            missing = step.is_number() ? Json::array({missing}) : Json::object({{step.get<std::string>(), missing}});
        }
        const TextEditor editor(text_, layout_);
        const bool adds = found.depth < path.size() && (found.node->is_map() || found.node->is_list());
        change_to(
            adds ? editor.add(found.parent, *found.node, missing) : editor.replace(found.parent, *found.node, missing),
            expected, path);
    }

    void change_to(std::string text, const Json& expected, const EditPath& path) {
        if (text.size() >= yaml::max_document_bytes) refuse(path, "the file would reach 1 MiB");
        if (parsed_bytes_ > max_parsed_bytes) throw EditError{"these are too many edits at once; send fewer"};
        if (!adopt(std::move(text)) || !is_same_tree(tree_, expected))
            refuse(path, "that would change other settings too, for example through an anchor");
    }

    bool adopt(std::string text) {
        constexpr size_t min_cost = 4096;
        parsed_bytes_ += std::max(text.size(), min_cost);
        text_ = std::move(text);
        tree_ = draft_tree(text_);
        auto layout = yaml::parse_layout(text_);
        if (!layout || tree_.is_null()) return false;
        layout_ = std::move(*layout);
        return true;
    }

    std::string text_;
    Json tree_;
    yaml::Layout layout_;
    size_t parsed_bytes_ = 0;
};

EditPath read_edit_path(const Json& edit) {
    const auto path = edit.find("path");
    const auto is_step = [](const Json& step) { return step.is_string() || (step.is_number_integer() && step >= 0); };
    if (path == edit.end() || !path->is_array() || path->empty() || path->size() > max_edit_depth ||
        !std::all_of(path->begin(), path->end(), is_step))
        throw EditError{R"(an edit has no valid path; give keys and indexes, such as ["buses", 0, "baud"])"};
    EditPath steps;
    for (const auto& step : *path) steps.push_back(step.is_string() ? Json(lower_case(step.get<std::string>())) : step);
    return steps;
}

void apply_edit(EditedDraft& draft, const Json& edit) {
    const auto path = read_edit_path(edit);
    const auto is = [&](std::string_view op) { return edit.contains("op") && edit["op"] == op; };
    if (is("remove")) return draft.remove(path);
    if (!is("set") && !is("append")) throw EditError{"an edit has no valid op; use set, append or remove"};
    if (!edit.contains("value")) throw EditError{"an edit has no value; give one, or use the op remove"};
    const auto value = value_as_written(edit["value"]);
    return is("set") ? draft.set(path, value) : draft.append(path, value);
}

/// Extends `path`, which leads to `node`, to the node that `problem` is about.
bool find_problem_path(const yaml::Node& node, const yaml::Problem& problem, Json& path) {
    const auto is_here = [&](const yaml::Position& where) {
        return where.line == problem.where.line && where.column == problem.where.column;
    };
    for (size_t i = 0; i < node.items.size(); ++i) {
        const auto& item = node.items[i];
        // A block map starts where its first key does, so only the message tells which of the two is meant.
        const bool names_key = problem.message.starts_with(item.key + " ") ||
                               problem.message.find(in_quotes(item.key)) != std::string::npos;
        if (node.is_map() && is_here(node.where) && is_here(item.key_where) && !names_key) return true;
        path.push_back(node.is_map() ? Json(lower_case(item.key)) : Json(i));
        if (is_here(item.key_where) || find_problem_path(item, problem, path)) return true;
        path.erase(path.size() - 1);
    }
    return is_here(node.where);
}

/// Converts a column in bytes to one in UTF-16 units.
int browser_column(std::string_view line, int column) {
    int units = 1;
    for (const char c : line.substr(0, static_cast<size_t>(std::max(column, 1) - 1))) {
        const auto byte = static_cast<uint8_t>(c);
        if ((byte & 0xC0) != 0x80) units += byte >= 0xF0 ? 2 : 1;
    }
    return units;
}

}  // namespace

Expected<std::string> apply_edits(std::string_view draft, const Json& edits) {
    if (edits.is_null() || (edits.is_array() && edits.empty())) return std::string(draft);
    if (!edits.is_array()) return tl::unexpected(Error{"edits is not a list; send [{op, path, value}]"});
    try {
        EditedDraft edited(yaml::decode_text(draft));
        for (const auto& edit : edits) apply_edit(edited, edit);
        return yaml::encode_like(edited.text(), draft);
    } catch (const EditError& error) {
        return tl::unexpected(Error{error.message});
    }
}

Json draft_tree(std::string_view draft) {
    yaml::Problems ignored;
    if (const auto root = yaml::parse_document(draft, "", ignored)) return root->is_map() ? node_json(*root) : Json();
    const auto layout = yaml::parse_layout(yaml::decode_text(draft));
    return layout && layout->kind == yaml::Node::Kind::empty ? Json::object() : Json();
}

Json problems_json(const yaml::Problems& problems, const std::filesystem::path& file, std::string_view draft) {
    yaml::Problems ignored;
    const auto root = yaml::parse_document(draft, "", ignored);
    const auto lines = split(yaml::decode_text(draft), '\n');
    auto list = Json::array();
    for (const auto& problem : problems.all()) {
        const auto& where = problem.where;
        Json json{{"severity", problem.is_error ? "error" : "warning"},
                  {"message", problem.message},
                  {"line", nullptr},
                  {"column", nullptr},
                  {"path", nullptr}};
        if (where.file && *where.file == file.string() && where.line > 0) {
            const auto line = std::min(static_cast<size_t>(where.line), lines.size());
            json["line"] = line;
            json["column"] = browser_column(lines[line - 1], where.column);
            auto path = Json::array();
            if (root && find_problem_path(*root, problem, path)) json["path"] = std::move(path);
        } else if (where.file && !where.file->empty()) {
            const auto place = where.line > 0 ? fmt::format(":{}:{}", where.line, where.column) : "";
            json["message"] = printable(fmt::format("{}{}: {}", *where.file, place, problem.message));
        }
        list.push_back(std::move(json));
    }
    return list;
}

}  // namespace meterbridge::setup
