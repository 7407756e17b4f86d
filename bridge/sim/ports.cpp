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
    terminal->ours_ = Descriptor(posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
    const int ours = terminal->ours_.get();
    std::array<char, 64> device{};
    if (ours >= 0 && grantpt(ours) == 0 && unlockpt(ours) == 0 && ptsname_r(ours, device.data(), device.size()) == 0) {
        terminal->theirs_ = Descriptor(::open(device.data(), O_RDWR | O_NOCTTY | O_CLOEXEC));
    }
    termios2 mode{};
    if (!terminal->theirs_ || ioctl(terminal->theirs_.get(), TCGETS2, &mode) != 0) {
        return tl::unexpected(
            Error{fmt::format("cannot create a pseudo-terminal: {}; mount /dev/pts", error_text(errno))});
    }
    mode.c_iflag = IGNBRK;
    mode.c_oflag = mode.c_lflag = 0;
    ioctl(terminal->theirs_.get(), TCSETS2, &mode);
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
    std::error_code gone;
    if (!link_.empty() && std::filesystem::read_symlink(link_, gone) == device_) std::filesystem::remove(link_, gone);
}

Descriptor PseudoTerminal::duplicate() const { return Descriptor(fcntl(ours_.get(), F_DUPFD_CLOEXEC, 0)); }

bool PseudoTerminal::was_reopened() const {
    bool opened = false;
    for (inotify_event event{}; read(watcher(), &event, sizeof event) > 0;) {
        opened |= (event.mask & IN_OPEN) != 0;
        // The last close of a real port ends its exclusive use. Here, no master's close is the last.
        if ((event.mask & IN_CLOSE) != 0) ioctl(theirs_.get(), TIOCNXCL);
    }
    return opened;
}

int PseudoTerminal::note_request() const {
    termios2 mode{};
    if (ioctl(theirs_.get(), TCGETS2, &mode) != 0) return 0;
    // A pseudo-terminal drops parity, and tcsetattr() fails if that was the only change asked for. That would lock
    // out the successor of a master that was killed, so this leaves it something harmless to change.
    if ((mode.c_iflag & IGNBRK) == 0) {
        mode.c_iflag |= IGNBRK;
        ioctl(theirs_.get(), TCSETS2, &mode);
    }
    return static_cast<int>(mode.c_ospeed);
}

Expected<modbus::Port> parse_listen_address(std::string_view text) {
    const bool any = text.ends_with(":0");
    auto port = modbus::parse_port(any ? std::string(text) + "1" : std::string(text));
    if (!port || port->protocol == modbus::Protocol::serial) {
        return tl::unexpected(Error{fmt::format(
            "cannot listen on {}; write tcp://127.0.0.1:5020 or rtu+tcp://127.0.0.1:5020", in_quotes(text))});
    }
    if (any) port->endpoint.port = 0;
    return port;
}

}  // namespace meterbridge::sim
