// The least that a master can do: send a prepared request, take the reply, keep the silence.
// Usage: bare_loop PORT SILENCE_NS FRAME_IN_HEX...

#include <fcntl.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <string>
#include <thread>
#include <vector>

int main(int argc, char** argv) {
    if (argc < 4) return 2;
    const int port = open(argv[1], O_RDWR | O_NOCTTY | O_CLOEXEC);
    const std::chrono::nanoseconds silence(std::strtol(argv[2], nullptr, 10));
    std::vector<std::array<unsigned char, 8>> frames(static_cast<size_t>(argc - 3));
    for (size_t i = 0; i < frames.size(); ++i) {
        auto digits = std::strtoull(argv[i + 3], nullptr, 16);
        for (auto byte = frames[i].rbegin(); byte != frames[i].rend(); ++byte, digits >>= 8) *byte = digits & 0xFF;
    }
    prctl(PR_SET_TIMERSLACK, 1);
    std::array<char, 256> reply{};
    for (size_t turn = 0;; ++turn) {
        const auto& frame = frames[turn % frames.size()];
        if (write(port, frame.data(), frame.size()) < 0) return 1;
        for (ssize_t missing = 5 + 2 * frame[5]; missing > 0;) {
            const auto got = read(port, reply.data(), reply.size());
            if (got <= 0) return 1;
            missing -= got;
        }
        std::this_thread::sleep_for(silence);
    }
}
