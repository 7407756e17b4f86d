#pragma once

// A draft is the text of a configuration as the browser has it, with its secrets hidden. Nothing here reads the disk.

#include <filesystem>
#include <string>
#include <string_view>

#include "bridge/base/expected.h"
#include "bridge/payload/json.h"
#include "bridge/yaml/document.h"

namespace meterbridge::setup {

/// Changes the text of `draft`, and keeps its comments and its style. `edits` is a list such as
/// `[{"op": "set", "path": ["buses", 0, "baud"], "value": 9600}]`.
///
/// - `set` and `append` make the maps and lists that are missing on the way.
/// - `remove` does nothing if there is no such item.
/// - A string is literal text, so a `${` in it is escaped.
///
/// Fails if an edit is malformed, or cannot be made without changing something else.
Expected<std::string> apply_edits(std::string_view draft, const payload::Json& edits);

/// The draft as JSON. Keys are in lower case, each scalar is a string with its `${NAME}`s unexpanded, and an empty
/// value is null. An empty draft gives `{}`, and one that cannot be parsed as a map gives null.
payload::Json draft_tree(std::string_view draft);

/// `[{severity, message, line, column, path}]`. Columns count UTF-16 units from 1, as JavaScript does. The place is
/// null for a problem that is not in `file`, whose text is `draft`; the message then names the place.
payload::Json problems_json(const yaml::Problems& problems, const std::filesystem::path& file, std::string_view draft);

}  // namespace meterbridge::setup
