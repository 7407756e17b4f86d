#pragma once

#include <filesystem>

#include "bridge/store/store.h"

namespace meterbridge::fake {

/// A temporary state folder with the real SQLite store in it, which a test can make fail.
class SimulatedDisk {
public:
    SimulatedDisk();
    SimulatedDisk(const SimulatedDisk&) = delete;
    ~SimulatedDisk();

    const std::filesystem::path& folder() const { return folder_; }
    std::unique_ptr<store::Store> open_store(const std::filesystem::path& state_dir);

    bool full = false;        ///< writes fail
    bool mounted = true;      ///< while false, the store cannot be opened
    size_t transactions = 0;  ///< how many have been written

private:
    std::filesystem::path folder_;
};

}  // namespace meterbridge::fake
