#include "bridge/modbus/serial_port.h"

#include <asm/termbits.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <grp.h>
#include <linux/serial.h>
#include <modbus.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <string>

#include "bridge/base/text.h"

namespace meterbridge::modbus {

namespace {

std::string permission_advice(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0) return "Let this user enter the folders that lead to it";
    group entry{};
    group* found = nullptr;
    std::array<char, 4096> strings{};
    getgrgid_r(status.st_gid, &entry, strings.data(), strings.size(), &found);
    return fmt::format("It belongs to group {0} ({1}): add this user to that group, or pass --group-add {1} to Docker",
                       found ? found->gr_name : "without a name", status.st_gid);
}

bool means_in_use(int code) { return code == EBUSY || code == EWOULDBLOCK; }

/// What the user can do when opening `path` has failed with the errno `code`.
std::string open_advice(const std::string& path, int code) {
    if (means_in_use(code))
        return "A line can have only one master: stop the other program, or list all its meters under one bus";
    switch (code) {
        case EACCES: return permission_advice(path);
        case EPERM: return "In a container, pass the port with --device";
        case ENOTTY:
        case EISDIR: return "It is not a serial port: name one from /dev/serial/by-id";
        case EINVAL: return "The adapter refuses this baud or format: choose another";
        default:
            return "Plug the adapter in, check its name under /dev/serial/by-id, or in a container pass it with "
                   "--device";
    }
}

Error open_failure(const std::string& path, int code) {
    return {fmt::format("cannot open {}: {}. {}.", path, means_in_use(code) ? "it is in use" : error_text(code),
                        open_advice(path, code))};
}

/// Linux gives the devices in /dev/pts the major numbers 136 to 143.
bool is_pseudo_terminal(int descriptor) {
    struct stat status {};
    return fstat(descriptor, &status) == 0 && major(status.st_rdev) >= 136 && major(status.st_rdev) <= 143;
}

/// libmodbus silently turns a baud rate that it does not know, such as 56000, into 9600, so this sets the rate again.
/// Returns false, with `errno` set, if the driver refuses the rate or misses it by more than 2%.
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

/// Without this, FTDI adapters hold received bytes back for up to 16 ms. Other drivers may refuse, which is harmless.
void ask_for_low_latency(int descriptor) {
    serial_struct serial{};
    if (ioctl(descriptor, TIOCGSERIAL, &serial) != 0) return;
    serial.flags |= static_cast<int>(ASYNC_LOW_LATENCY);
    ioctl(descriptor, TIOCSSERIAL, &serial);
}

void close_serial(modbus_t* context) {
    // Discard unsent bytes first. close() would wait for them, and they could still switch a relay.
    if (const int descriptor = modbus_get_socket(context); descriptor >= 0) {
        ioctl(descriptor, TCFLSH, TCOFLUSH);
        ioctl(descriptor, TIOCNXCL);
        modbus_close(context);
    }
    modbus_free(context);
}

}  // namespace

Expected<SerialPort> SerialPort::open(const PortSettings& port_settings) {
    const auto& path = port_settings.port.text;
    // Lock the port before modbus_connect(), which would otherwise change the baud rate while another master uses it.
    // TCGETS2 only checks that the path is a serial port.
    Descriptor lock(::open(path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
    termios2 settings{};
    if (!lock || ioctl(lock.get(), TCGETS2, &settings) != 0 || flock(lock.get(), LOCK_EX | LOCK_NB) != 0)
        return tl::unexpected(open_failure(path, errno));

    // A pseudo-terminal has no parity, and opening it can fail if parity is requested.
    const bool pseudo = is_pseudo_terminal(lock.get());
    const char parity = pseudo ? 'N' : port_settings.serial_format.parity;
    Context context(modbus_new_rtu(path.c_str(), port_settings.baud, parity, 8, port_settings.serial_format.stop_bits),
                    close_serial);
    if (!context || modbus_connect(context.get()) != 0) return tl::unexpected(open_failure(path, errno));
    const int descriptor = modbus_get_socket(context.get());
    if (!set_exact_baud(descriptor, port_settings.baud)) return tl::unexpected(open_failure(path, errno));
    if (port_settings.rs485 && modbus_rtu_set_serial_mode(context.get(), MODBUS_RTU_RS485) != 0) {
        return tl::unexpected(Error{fmt::format(
            "the driver of {} has no RS-485 mode. Remove rs485: most adapters switch direction by themselves.", path)});
    }
    // Exclusive mode also keeps out programs that ignore flock(). It is not set on a pseudo-terminal, which would stay
    // exclusive after a crash.
    if (!pseudo) ioctl(descriptor, TIOCEXCL);
    ask_for_low_latency(descriptor);
    return SerialPort(std::move(lock), std::move(context));
}

int SerialPort::descriptor() const { return modbus_get_socket(context_.get()); }

bool SerialPort::send_rtu(std::span<const uint8_t> body) const {
    return modbus_send_raw_request(context_.get(), body.data(), static_cast<int>(body.size())) > 0;
}

}  // namespace meterbridge::modbus
