#include "bridge/modbus/transport.h"

#include <asm/termbits.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <grp.h>
#include <linux/serial.h>
#include <modbus.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <array>
#include <cerrno>

#include "bridge/base/text.h"

namespace meterbridge::modbus {
namespace {

std::string permission_cure(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0) return "Let this user enter the folders that lead to it";
    group entry{};
    group* found = nullptr;
    std::array<char, 4096> strings{};
    getgrgid_r(status.st_gid, &entry, strings.data(), strings.size(), &found);
    return fmt::format("It belongs to group {0} ({1}): add this user to that group, or pass --group-add {1} to Docker",
                       found ? found->gr_name : "without a name", status.st_gid);
}

Error open_failure(const std::string& path, int code) {
    const bool taken = code == EBUSY || code == EWOULDBLOCK;
    const std::string cure =
        taken ? "A line can have only one master: stop the other program, or list all its meters under one bus"
        : code == EACCES                   ? permission_cure(path)
        : code == EPERM                    ? "In a container, pass the port with --device"
        : code == ENOTTY || code == EISDIR ? "It is not a serial port: name one from /dev/serial/by-id"
        : code == EINVAL
            ? "The adapter refuses this baud or format: choose another"
            : "Plug the adapter in, check its name under /dev/serial/by-id, or in a container pass it with --device";
    return {fmt::format("cannot open {}: {}. {}.", path, taken ? "it is in use" : error_text(code), cure)};
}

bool is_pseudo_terminal(int descriptor) {
    struct stat status {};
    return fstat(descriptor, &status) == 0 && major(status.st_rdev) >= 136 && major(status.st_rdev) <= 143;
}

/// libmodbus silently turns a rate that it does not list, such as 56000, into 9600.
bool set_exact_baud(int descriptor, int baud) {
    termios2 settings{};
    if (ioctl(descriptor, TCGETS2, &settings) != 0) return false;
    if (static_cast<int>(settings.c_ospeed) == baud) return true;
    settings.c_cflag = (settings.c_cflag & ~static_cast<tcflag_t>(CBAUD | CIBAUD)) | BOTHER;
    settings.c_ispeed = settings.c_ospeed = static_cast<speed_t>(baud);
    if (ioctl(descriptor, TCSETS2, &settings) != 0 || ioctl(descriptor, TCGETS2, &settings) != 0) return false;
    errno = EINVAL;
    return std::abs(static_cast<int>(settings.c_ospeed) - baud) <= baud / 50;
}

/// Spares the 16 ms for which FTDI adapters otherwise hold received bytes. Other drivers may refuse.
void ask_for_low_latency(int descriptor) {
    serial_struct serial{};
    if (ioctl(descriptor, TIOCGSERIAL, &serial) != 0) return;
    serial.flags |= static_cast<int>(ASYNC_LOW_LATENCY);
    ioctl(descriptor, TIOCSSERIAL, &serial);
}

void close_serial(modbus_t* context) {
    // Unsent bytes would make closing wait, and could still switch a relay.
    if (const int descriptor = modbus_get_socket(context); descriptor >= 0) {
        ioctl(descriptor, TCFLSH, TCOFLUSH);
        ioctl(descriptor, TIOCNXCL);
        modbus_close(context);
    }
    modbus_free(context);
}

}  // namespace

Expected<Transport> Transport::open_serial(const PortSettings& port_settings) {
    const auto& path = port_settings.port.text;
    // The lock comes first, as connecting would change the settings under another master.
    Descriptor lock(::open(path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
    termios2 settings{};
    if (!lock || ioctl(lock.get(), TCGETS2, &settings) != 0 || flock(lock.get(), LOCK_EX | LOCK_NB) != 0)
        return tl::unexpected(open_failure(path, errno));
    // A pseudo-terminal has no parity and may refuse it. It also stays exclusive after a crash.
    const bool pseudo = is_pseudo_terminal(lock.get());
    Context context(modbus_new_rtu(path.c_str(), port_settings.baud, pseudo ? 'N' : port_settings.serial_format.parity,
                                   8, port_settings.serial_format.stop_bits),
                    close_serial);
    if (!context || modbus_connect(context.get()) != 0) return tl::unexpected(open_failure(path, errno));
    const int descriptor = modbus_get_socket(context.get());
    if (!set_exact_baud(descriptor, port_settings.baud)) return tl::unexpected(open_failure(path, errno));
    if (port_settings.rs485 && modbus_rtu_set_serial_mode(context.get(), MODBUS_RTU_RS485) != 0) {
        return tl::unexpected(Error{fmt::format(
            "the driver of {} has no RS-485 mode. Remove rs485: most adapters switch direction by themselves.", path)});
    }
    if (!pseudo) ioctl(descriptor, TIOCEXCL);
    ask_for_low_latency(descriptor);
    return Transport(std::move(lock), std::move(context));
}

Expected<Transport> Transport::open(const PortSettings& port_settings, const Flag* stop) {
    if (port_settings.port.protocol == Protocol::serial) return open_serial(port_settings);
    auto socket = connect_tcp(port_settings.port.endpoint, steady_now() + 3s, stop);
    if (!socket) {
        return tl::unexpected(
            Error{fmt::format("cannot connect to {}: {}. Check that the gateway is on, and its address and port.",
                              port_settings.port.text, socket.error().message)});
    }
    // Closing must discard what is not delivered yet: the kernel would go on trying, and switch a relay minutes late.
    const linger at_once{1, 0};
    setsockopt(socket->get(), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    Context context(modbus_new_rtu("gateway", 9600, 'N', 8, 1), modbus_free);
    if (!context) return tl::unexpected(Error{error_text(errno)});
    modbus_set_socket(context.get(), socket->get());
    return Transport(std::move(*socket), std::move(context));
}

int Transport::descriptor() const { return modbus_get_socket(context_.get()); }

bool Transport::has_undelivered() const {
    int bytes = 0;
    return ioctl(descriptor(), TIOCOUTQ, &bytes) == 0 && bytes > 0;
}

bool Transport::send_rtu(std::span<const uint8_t> body) const {
    return modbus_send_raw_request(context_.get(), body.data(), static_cast<int>(body.size())) > 0;
}

}  // namespace meterbridge::modbus
