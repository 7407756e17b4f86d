#include "bridge/sim/ports.h"

#include <asm/termbits.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>

#include "bridge/base/text.h"

namespace meterbridge::sim {

Expected<std::unique_ptr<PseudoTerminal>> PseudoTerminal::open(const std::filesystem::path& link) {
    auto terminal = std::make_unique<PseudoTerminal>();
    terminal->simulator_end_ = Descriptor(posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
    const int simulator_end = terminal->simulator_end_.get();
    std::array<char, 64> device{};
    if (simulator_end >= 0 && grantpt(simulator_end) == 0 && unlockpt(simulator_end) == 0 &&
        ptsname_r(simulator_end, device.data(), device.size()) == 0) {
        terminal->device_end_ = Descriptor(::open(device.data(), O_RDWR | O_NOCTTY | O_CLOEXEC));
    }
    termios2 mode{};
    if (!terminal->device_end_ || ioctl(terminal->device_end_.get(), TCGETS2, &mode) != 0) {
        return tl::unexpected(
            Error{fmt::format("cannot create a pseudo-terminal: {}; mount /dev/pts", error_text(errno))});
    }
    mode.c_iflag = IGNBRK;
    mode.c_oflag = mode.c_lflag = 0;
    ioctl(terminal->device_end_.get(), TCSETS2, &mode);
    terminal->device_ = device.data();
    terminal->watcher_ = Descriptor(inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
    inotify_add_watch(terminal->watcher(), device.data(), IN_OPEN | IN_CLOSE);
    if (link.empty()) return terminal;
    std::error_code failure;
    if (std::filesystem::is_symlink(link, failure)) std::filesystem::remove(link, failure);
    std::filesystem::create_symlink(terminal->device_, link, failure);
    if (failure) {
        return tl::unexpected(
            Error{fmt::format("cannot create the link {}: {}; choose a free name in a folder that you may write to",
                              link.string(), error_text(failure.value()))});
    }
    terminal->link_ = link;
    return terminal;
}

PseudoTerminal::~PseudoTerminal() {
    std::error_code ignored;
    if (!link_.empty() && std::filesystem::read_symlink(link_, ignored) == device_)
        std::filesystem::remove(link_, ignored);
}

Descriptor PseudoTerminal::duplicate() const { return Descriptor(fcntl(simulator_end_.get(), F_DUPFD_CLOEXEC, 0)); }

bool PseudoTerminal::was_reopened() const {
    bool opened = false;
    for (inotify_event event{}; read(watcher(), &event, sizeof event) > 0;) {
        opened |= (event.mask & IN_OPEN) != 0;
        // A real port leaves exclusive mode when its last user closes it. This class keeps the terminal open, so it
        // must end exclusive mode itself.
        if ((event.mask & IN_CLOSE) != 0) ioctl(device_end_.get(), TIOCNXCL);
    }
    return opened;
}

void PseudoTerminal::keep_reopenable() const {
    // A pseudo-terminal ignores parity, and tcsetattr() fails if parity is the only change requested. A killed master
    // leaves its settings behind, so the next master with the same settings would fail to open the port. Setting the
    // harmless IGNBRK flag gives that master something else to change.
    termios2 mode{};
    if (ioctl(device_end_.get(), TCGETS2, &mode) != 0 || (mode.c_iflag & IGNBRK) != 0) return;
    mode.c_iflag |= IGNBRK;
    ioctl(device_end_.get(), TCSETS2, &mode);
}

int PseudoTerminal::baud() const {
    termios2 mode{};
    return ioctl(device_end_.get(), TCGETS2, &mode) == 0 ? static_cast<int>(mode.c_ospeed) : 0;
}

Expected<modbus::Port> parse_listen_address(std::string_view text) {
    // parse_port rejects port 0, so parse ":01" instead and set the port to 0 afterwards.
    const bool any_port = text.ends_with(":0");
    auto port = modbus::parse_port(any_port ? std::string(text) + "1" : std::string(text));
    if (!port || port->protocol == modbus::Protocol::serial) {
        return tl::unexpected(Error{fmt::format(
            "cannot listen on {}; write tcp://127.0.0.1:5020 or rtu+tcp://127.0.0.1:5020", in_quotes(text))});
    }
    if (any_port) port->endpoint.port = 0;
    return port;
}

}  // namespace meterbridge::sim
