#pragma once

#include <cstdint>
#include <iterator>
#include <map>

namespace meterbridge::store {

/// A set of message ids. It holds them as ranges, so millions of consecutive ids take no more memory than one.
class IdSet {
public:
    void insert(int64_t id) {
        if (contains(id)) return;
        const auto next = ranges_.upper_bound(id);
        if (next != ranges_.begin() && std::prev(next)->second == id - 1) {
            std::prev(next)->second = id;
        } else {
            ranges_[id] = id;
        }
    }

    bool contains(int64_t id) const {
        const auto next = ranges_.upper_bound(id);
        return next != ranges_.begin() && std::prev(next)->second >= id;
    }

    bool empty() const { return ranges_.empty(); }
    /// The first and the last id of each range.
    const std::map<int64_t, int64_t>& ranges() const { return ranges_; }

private:
    std::map<int64_t, int64_t> ranges_;
};

}  // namespace meterbridge::store
