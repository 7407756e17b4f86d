// The backlog on the disk: its spool and its blocks, after crashes, torn writes and damage.

#include <fmt/core.h>
#include <sys/resource.h>

#include <csignal>
#include <fstream>
#include <random>

#include "bridge/base/text.h"
#include "bridge/store/sqlite_store.h"
#include "tests/unit/support/catch.h"
#include "tests/unit/support/simulated_disk.h"

namespace meterbridge::backlog_files_test {

namespace {

using store::Changes;
using store::StoredMessage;

constexpr int64_t no_size_limit = int64_t{1} << 40;
const WallTime first_time = from_unix_ms(1'800'000'000'000);

/// About 700 bytes, like the live values of a three-phase meter. Reading N is taken N seconds after `first_time`.
StoredMessage reading(int number) {
    std::minstd_rand values(static_cast<unsigned>(number) + 1);
    auto payload = fmt::format(R"({{"number":{})", number);
    for (int point = 0; point < 28; ++point)
        payload += fmt::format(R"(,"active_power_{}":{})", point, values() % 99999);
    StoredMessage message{fmt::format("m{}/backlog/live", number % 3), payload + "}", first_time + number * 1s};
    if (number % 2 == 1) message.uptime = {"boot", Instant(number * 1s)};
    return message;
}

Strings readings(int first, int end) {
    Strings payloads;
    for (int number = first; number < end; ++number) payloads.push_back(reading(number).payload);
    return payloads;
}

std::string contents(const std::filesystem::path& file) {
    std::string bytes(static_cast<size_t>(std::filesystem::file_size(file)), '\0');
    std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes));
    return bytes;
}

void overwrite(const std::filesystem::path& file, const std::string& bytes) {
    std::ofstream(file, std::ios::binary) << bytes;
}

/// Imitates a full disk, on which no file can grow beyond `bytes`.
class FileSizeLimit {
public:
    explicit FileSizeLimit(uintmax_t bytes) : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
        getrlimit(RLIMIT_FSIZE, &before_);
        const rlimit limit{static_cast<rlim_t>(bytes), before_.rlim_max};
        setrlimit(RLIMIT_FSIZE, &limit);
    }
    FileSizeLimit(const FileSizeLimit&) = delete;
    ~FileSizeLimit() {
        setrlimit(RLIMIT_FSIZE, &before_);
        static_cast<void>(std::signal(SIGXFSZ, handler_));
    }

private:
    void (*handler_)(int);
    rlimit before_{};
};

struct Folder {
    /// Without a last write, as after a crash.
    void reopen() {
        store.reset();
        store = store::open_sqlite_store(disk.folder());
    }
    /// Writes them one by one.
    void add(int first, int end) const {
        for (int number = first; number < end; ++number) {
            const auto message = reading(number);
            store->write({.messages = {message}, .state = {.backlog_clock = Timestamp{message.time}}});
        }
    }
    std::vector<StoredMessage> messages() const { return store->oldest({.max_count = 1'000'000}); }
    Strings payloads() const {
        Strings all;
        for (const auto& message : messages()) all.push_back(message.payload);
        REQUIRE(store->message_count() == std::ssize(all));
        return all;
    }

    fake::SimulatedDisk disk;
    std::filesystem::path spool = disk.folder() / "meterbridge.spool";
    std::filesystem::path database = disk.folder() / "meterbridge.db";
    std::unique_ptr<store::Store> store = store::open_sqlite_store(disk.folder());
};

/// What this thread has passed to write(), by the kernel's count.
int64_t bytes_written() {
    std::ifstream counters("/proc/thread-self/io");
    std::string name;
    int64_t value = 0;
    while (counters >> name >> value) {
        if (name == "wchar:") return value;
    }
    throw std::runtime_error("/proc/thread-self/io has no wchar");
}

}  // namespace

TEST_CASE("a spool that is cut off at any byte keeps its whole writes, and no part of the next") {
    Folder folder;
    folder.add(0, 2);  // the first write of a run goes to the database
    const auto first_end = std::filesystem::file_size(folder.spool);
    folder.store->write({.messages = {reading(2), reading(3)}});
    const auto spool = contents(folder.spool);
    // After a power cut, a file can have its new size without its new bytes.
    const bool ends_in_zeros = GENERATE(false, true);
    for (size_t size = 0; size <= spool.size(); ++size) {
        CAPTURE(size, ends_in_zeros);
        const auto torn = spool.substr(0, size) + std::string(ends_in_zeros ? spool.size() - size : 0, '\0');
        overwrite(folder.spool, torn);
        folder.reopen();
        const int whole = size < first_end ? 1 : 2;
        REQUIRE(folder.payloads() == readings(0, torn == spool ? 4 : whole));
    }
}

TEST_CASE("a changed bit in the spool never gives a changed message") {
    Folder folder;
    folder.add(0, 2);
    const auto first_end = std::filesystem::file_size(folder.spool);
    folder.add(2, 3);
    const auto spool = contents(folder.spool);
    for (size_t place = 0; place < spool.size(); ++place) {
        CAPTURE(place);
        auto damaged = spool;
        damaged[place] = static_cast<char>(damaged[place] ^ (1 << (place % 8)));
        overwrite(folder.spool, damaged);
        folder.reopen();
        REQUIRE(folder.payloads() == readings(0, place < first_end ? 1 : 2));
    }
}

TEST_CASE("what is written after a torn record survives the next crash") {
    Folder folder;
    folder.add(0, 5);
    std::filesystem::resize_file(folder.spool, std::filesystem::file_size(folder.spool) - 1);
    folder.reopen();
    folder.add(4, 8);
    folder.reopen();
    CHECK(folder.payloads() == readings(0, 8));
}

TEST_CASE("a crash between moving the spool to the database and deleting it doubles no message") {
    Folder folder;
    folder.add(0, 5);
    const auto spool = contents(folder.spool);
    folder.store->write({.messages = {reading(5)}, .sync = true});
    REQUIRE_FALSE(std::filesystem::exists(folder.spool));
    overwrite(folder.spool, spool);
    folder.reopen();
    CHECK(folder.payloads() == readings(0, 6));
    folder.add(6, 9);
    folder.reopen();
    CHECK(folder.payloads() == readings(0, 9));
}

TEST_CASE("a write that fills the disk halfway stores none of its messages, so it can be repeated") {
    Folder folder;
    folder.add(0, 5);
    const Changes changes{.messages = {reading(5), reading(6)}};
    {
        const FileSizeLimit full(std::filesystem::file_size(folder.spool) + 1000);
        CHECK_THROWS_AS(folder.store->write(changes), store::DatabaseError);
    }
    if (GENERATE(false, true)) folder.reopen();
    CHECK(folder.payloads() == readings(0, 5));
    folder.store->write(changes);
    folder.reopen();
    CHECK(folder.payloads() == readings(0, 7));
}

TEST_CASE("a spool that is deleted while in use loses nothing") {
    Folder folder;
    folder.add(0, 5);
    std::filesystem::remove(folder.spool);
    CHECK(folder.store->trim(first_time, no_size_limit) == 0);
    folder.reopen();
    CHECK(folder.payloads() == readings(0, 5));
}

TEST_CASE("a new database does not take the spool of a deleted one") {
    Folder folder;
    folder.add(0, 5);
    folder.store.reset();
    for (const auto* ending : {"", "-wal", "-shm"}) std::filesystem::remove(folder.database.string() + ending);
    folder.reopen();
    CHECK(folder.payloads().empty());
}

TEST_CASE("after the last write, the database file alone holds the whole backlog") {
    Folder folder;
    folder.add(0, 5);
    folder.store->write({.is_last = true});
    folder.store.reset();
    const fake::SimulatedDisk other;
    std::filesystem::copy_file(folder.database, other.folder() / "meterbridge.db");
    folder.store = store::open_sqlite_store(other.folder());
    CHECK(folder.payloads() == readings(0, 5));
}

TEST_CASE("a damaged block is dropped and counted, and the other messages stay") {
    Folder folder;
    folder.add(0, 5);
    folder.store->write({.is_last = true});
    const std::string change = GENERATE("payload = substr(payload, 1, length(payload) - 1)", "payload = x''",
                                        "payload = x'ffffffffffffff7f789c'", "id = id + 1",
                                        "payload = substr(payload, 1, 99) || zeroblob(9) || substr(payload, 109)");
    store::Database(folder.database).run("UPDATE backlog SET " + change + " WHERE messages = 4");
    INFO(change);
    SECTION("when it is read") {}
    SECTION("when the messages before it are delivered") {
        store::Changes changes;
        changes.delivered.insert(1);
        folder.store->write(changes);
        folder.add(0, 1);
    }
    CHECK(folder.payloads() == readings(0, 1));
    CHECK(folder.store->take_damaged_count() == 4);
    folder.add(1, 3);
    folder.reopen();
    CHECK(folder.payloads() == readings(0, 3));
}

TEST_CASE("the stored clock is as recent as the last message in the spool") {
    Folder folder;
    folder.add(0, 100);
    folder.reopen();
    CHECK(folder.store->read_state().backlog_clock.value_or(Timestamp()).wall == reading(99).time);
}

TEST_CASE("a backlog writes less than twice its payload, also while it drops its oldest messages") {
    const auto [max_age, max_bytes] = GENERATE(table<Duration, int64_t>(
        {{Duration(24h), no_size_limit}, {Duration(20min), no_size_limit}, {Duration(24h), 512 << 10}}));
    CAPTURE(max_age.count(), max_bytes);
    Folder folder;
    int64_t payload = 0;
    int dropped = 0;
    const auto before = bytes_written();
    for (int number = 0; number < 6000; ++number) {
        folder.add(number, number + 1);
        payload += std::ssize(reading(number).payload);
        dropped += static_cast<int>(folder.store->trim(reading(number).time - max_age, max_bytes));
        REQUIRE(folder.store->bytes_used() <= max_bytes);
    }
    CHECK((dropped > 0) == (max_age < 24h || max_bytes < no_size_limit));
    CHECK(folder.payloads() == readings(dropped, 6000));
    folder.store.reset();
    CHECK(bytes_written() - before < 2 * payload);
}

TEST_CASE("messages get a quarter of a size limit that the rest of the store exceeds alone") {
    constexpr int64_t max_bytes = 64 << 10;
    Folder folder;
    folder.store->write({.state = {.device_states = {{"main", {.owner = std::string(max_bytes, 'x')}}}}});
    int dropped = 0;
    for (int number = 0; number < 500; ++number) {
        folder.add(number, number + 1);
        dropped += static_cast<int>(folder.store->trim(first_time, max_bytes));
        REQUIRE((dropped == 0 || folder.store->message_count() > 10));
    }
    CHECK(dropped > 0);
    CHECK(folder.payloads() == readings(dropped, 500));
    folder.store->write({.is_last = true});
    CHECK(store::Database(folder.database).integer("SELECT sum(length(payload)) FROM backlog") <= max_bytes / 4);
}

TEST_CASE("a large backlog gives its space back as it is delivered") {
    Folder folder;
    for (int number = 0; number < 30'000;) {
        Changes changes;
        while (changes.messages.size() < 1000) changes.messages.push_back(reading(number++));
        folder.store->write(changes);
    }
    REQUIRE(folder.store->bytes_used() > 2 << 20);
    while (folder.store->message_count() > 0) {
        Changes changes;
        for (const auto& message : folder.store->oldest({.max_count = 100})) changes.delivered.insert(message.id);
        folder.store->write(changes);
    }
    folder.store.reset();
    CHECK(std::filesystem::file_size(folder.database) < 1200 << 10);
}

TEST_CASE("the backlog agrees with a plain list through random writes, deliveries, drops, clock steps and crashes") {
    const unsigned seed = GENERATE(range(1U, 9U));
    std::minstd_rand random(seed);
    const auto below = [&](int end) { return static_cast<int>(random() % static_cast<unsigned>(end)); };
    Folder folder;
    std::deque<StoredMessage> expected;
    int next = 0;
    Duration shifted{};
    for (int step = 0; step < 300; ++step) {
        const int action = below(12);
        CAPTURE(seed, step, action);
        Changes changes{.sync = below(30) == 0};
        if (action < 6) {
            for (int count = below(10) == 0 ? 300 : 1 + below(20); count > 0; --count) {
                changes.messages.push_back(reading(next++));
                changes.messages.back().time += shifted;
            }
        }
        if (action >= 5 && action < 9) {
            // Either the oldest, or those of one topic, as if the broker refused the others.
            const auto topic = below(3) == 0 ? reading(below(3)).topic : "";
            for (const auto& message : folder.store->oldest({0, 1 + below(100), topic})) {
                changes.delivered.insert(message.id);
                REQUIRE(std::erase_if(expected, [&](const auto& it) { return it.payload == message.payload; }) == 1);
            }
        }
        folder.store->write(changes);
        expected.insert(expected.end(), changes.messages.begin(), changes.messages.end());
        if (action == 9) {
            const auto oldest_kept = first_time + shifted + (next - below(1500)) * 1s;
            const auto too_old = std::erase_if(expected, [&](const auto& it) { return it.time < oldest_kept; });
            REQUIRE(folder.store->trim(oldest_kept, no_size_limit) == static_cast<int64_t>(too_old));
        } else if (action == 10 && below(3) == 0) {
            shifted += 1h;
            folder.store->shift_times(1h, first_time + shifted + next * 1s);
            for (auto& message : expected) message.time += 1h;
        } else if (action == 11) {
            folder.reopen();
        }

        const auto found = folder.messages();
        REQUIRE(folder.store->message_count() == std::ssize(expected));
        REQUIRE(std::ranges::equal(found, expected, [](const StoredMessage& one, const StoredMessage& other) {
            const auto uptime = one.uptime.value_or(store::Uptime());
            const auto other_uptime = other.uptime.value_or(store::Uptime());
            return one.topic == other.topic && one.payload == other.payload && one.time == other.time &&
                   uptime.boot == other_uptime.boot && uptime.instant == other_uptime.instant;
        }));
    }
}

}  // namespace meterbridge::backlog_files_test
