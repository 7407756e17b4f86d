#include "tests/unit/support/simulated_disk.h"

#include <unistd.h>

#include <cstdlib>

#include "bridge/store/sqlite_store.h"

namespace meterbridge::fake {

namespace {

class StoreOnDisk final : public store::Store {
public:
    StoreOnDisk(SimulatedDisk& disk, std::unique_ptr<store::Store> real) : disk_(disk), real_(std::move(real)) {}

    void write(const store::Changes& changes) override {
        if (disk_.full) throw store::DatabaseError("database or disk is full", false);
        real_->write(changes);
        ++disk_.transactions;
    }

    bool is_new() const override { return real_->is_new(); }
    bool has_moved() const override { return real_->has_moved(); }
    store::StoredState read_state() override { return real_->read_state(); }
    std::vector<store::StoredMessage> oldest(const store::BacklogQuery& query) override { return real_->oldest(query); }
    int64_t message_count() override { return real_->message_count(); }
    int64_t bytes_used() override { return real_->bytes_used(); }
    int64_t take_damaged_count() override { return real_->take_damaged_count(); }
    int64_t trim(WallTime oldest_kept, int64_t max_bytes) override { return real_->trim(oldest_kept, max_bytes); }
    void shift_times(Duration shift, WallTime now) override { real_->shift_times(shift, now); }

private:
    SimulatedDisk& disk_;
    std::unique_ptr<store::Store> real_;
};

}  // namespace

SimulatedDisk::SimulatedDisk() {
    // In memory if possible, because a long simulation would spend most of its time waiting for a real disk.
    const std::filesystem::path memory = "/dev/shm";
    const auto parent = access(memory.c_str(), W_OK) == 0 ? memory : std::filesystem::temp_directory_path();
    auto name = (parent / "meterbridge-test-XXXXXX").string();
    if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot create " + name);
    folder_ = name;
}

SimulatedDisk::~SimulatedDisk() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
}

std::unique_ptr<store::Store> SimulatedDisk::open_store(const std::filesystem::path& state_dir) {
    if (!mounted) throw store::DatabaseError("unable to open database file", false);
    return std::make_unique<StoreOnDisk>(*this, store::open_sqlite_store(state_dir));
}

}  // namespace meterbridge::fake
