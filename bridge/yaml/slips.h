#pragma once

#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "bridge/yaml/document.h"
#include "bridge/yaml/precheck.h"

namespace meterbridge::yaml {

/// The lines of a document whose punctuation seems mistyped, such as `address:1`. YAML takes such a line for plain text
/// and joins it to its neighbours, so yaml-cpp complains about another line, or not at all.
///
/// A slip is never an error by itself, because the same text may be a valid value. It only explains an error that the
/// parser or a Reader has found.
class Slips {
public:
    Slips(const Outline& outline, std::shared_ptr<const std::string> file);

    /// The value for `Position::slips` of the text that starts at `where`.
    std::shared_ptr<const std::vector<Slip>> in_text_at(const Position& where) const;

    /// For a document that could be parsed: warns of each entry that became a part of the value above it.
    void warn_of_joined_lines(Problems& problems) const;

    /// For a document that could not be parsed: reports every slip as an error.
    void report_all(Problems& problems) const;
    /// Whether one of the slips would make the parser fail on `line`.
    bool explain_failure_on(int line) const;

private:
    class Finder;

    std::shared_ptr<const std::string> file_;
    std::vector<Slip> all_;
    std::vector<Slip> joined_;  ///< those that continue the value above them
    std::map<std::pair<int, int>, std::shared_ptr<std::vector<Slip>>> by_text_;  ///< by the text's line and column
    std::vector<int> lines_with_keys_;
};

/// The value for `Position::slips` of an `item` of a map whose text runs into a secret, as in `{url: mqtt://host
/// password=secret}`. It keeps an error about that text from quoting it.
std::shared_ptr<const std::vector<Slip>> find_swallowed_secret(const Node& item);

}  // namespace meterbridge::yaml
