// Serial adapters, their drivers and their other users. Temporary folders stand for /dev, /sys and /proc, laid out as
// Linux and udev's 60-serial.rules do.

#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "bridge/modbus/port_history.h"
#include "bridge/modbus/port_users.h"
#include "tests/unit/support/mapping_support.h"

namespace meterbridge::serial_port_test {
using namespace mapping_support;
namespace fs = std::filesystem;

class Host {
public:
    Host() {
        std::string pattern = fs::temp_directory_path() / "meterbridge-host-XXXXXX";
        REQUIRE(mkdtemp(pattern.data()));
        root_ = fs::canonical(pattern);
        folders = {root_ / "dev", root_ / "sys", root_ / "proc", root_ / "lock"};
        redirect_log([this](LogLevel /*level*/, std::string_view text) { log.emplace_back(text); });
    }
    Host(const Host&) = delete;
    ~Host() {
        redirect_log({});
        std::error_code ignored;
        fs::remove_all(root_, ignored);
    }

    static void write(const fs::path& file, const std::string& text) {
        fs::create_directories(file.parent_path());
        std::ofstream(file) << text << '\n';
    }

    static void link(const fs::path& name, const fs::path& target) {
        fs::create_directories(name.parent_path());
        fs::remove(name);
        fs::create_symlink(target, name);
    }

    void plug(const std::string& tty, const std::string& socket, const std::string& serial_number) const {
        const auto adapter = folders.sys / "devices/usb1" / socket;
        const auto interface = adapter / (socket + ":1.0");
        write(adapter / "idVendor", "0403");
        write(adapter / "idProduct", "6001");
        write(adapter / "serial", serial_number);
        write(interface / "bInterfaceNumber", "00");
        write(interface / tty / "port_number", "0");
        link(folders.sys / "class/tty" / tty / "device", interface / tty);
        write(dev(tty), "");
        link(by_id(serial_number), "../../" + tty);
        link(by_path(socket), "../../" + tty);
    }

    void unplug(const std::string& tty) const {
        fs::remove_all(folders.sys / "class/tty" / tty);
        fs::remove(dev(tty));
    }

    /// A process whose controlling terminal has the device number `terminal`.
    void run(int pid, const std::string& name, const std::string& open_file, int terminal = 0) const {
        const auto process = folders.proc / std::to_string(pid);
        write(process / "comm", name);
        write(process / "stat", fmt::format("{0} ({1}) S 1 {0} {0} {2} {0} 4194560", pid, name, terminal));
        if (!open_file.empty()) link(process / "fd/3", open_file);
    }

    std::string dev(const std::string& tty) const { return folders.dev / tty; }
    std::string by_id(const std::string& number) const {
        return dev("serial/by-id/usb-UART_" + number + "-if00-port0");
    }
    std::string by_path(const std::string& socket) const { return dev("serial/by-path/usb-" + socket + "-port0"); }

    modbus::SystemFolders folders;
    Strings log;

private:
    fs::path root_;
};

TEST_CASE("a serial adapter is recognised by its serial number in another socket") {
    Host host;
    host.plug("ttyUSB0", "1-1", "A1");
    modbus::PortHistory history(host.dev("ttyUSB0"), host.folders);
    history.record_opening(false, Instant());
    history.record_opening(false, Instant());
    REQUIRE(host.log.size() == 1);
    CHECK(mentions(host.log[0], "set port to " + host.by_id("A1")));

    host.unplug("ttyUSB0");
    CHECK(history.missing_advice() == "");
    host.plug("ttyUSB1", "1-1", "B2");
    CHECK_FALSE(mentions(history.missing_advice(), "same adapter"));
    CHECK(mentions(history.missing_advice(), host.by_id("B2") + " (ttyUSB1)"));
    host.plug("ttyUSB2", "1-2", "A1");
    CHECK(mentions(history.missing_advice(),
                   "The same adapter is now " + host.dev("ttyUSB2") + ": set port to " + host.by_id("A1")));

    host.plug("ttyUSB0", "1-3", "C3");
    history.record_opening(false, Instant());
    CHECK(mentions(joined(host.log), "another adapter than before"));
}

TEST_CASE("a serial adapter that takes the number of an unplugged one gets a warning, and so does that one's return") {
    Host host;
    host.plug("ttyUSB0", "1-1", "A1");
    modbus::PortHistory history(host.dev("ttyUSB0"), host.folders);
    history.record_opening(false, Instant());
    host.unplug("ttyUSB0");
    host.plug("ttyUSB0", "1-2", "B2");
    history.record_opening(false, Instant());
    CHECK(mentions(joined(host.log), "other meters may answer. The earlier adapter is unplugged"));

    host.plug("ttyUSB1", "1-1", "A1");
    history.record_opening(false, Instant());
    CHECK(mentions(joined(host.log), "The earlier adapter is now " + host.dev("ttyUSB1")));
}

TEST_CASE("a serial adapter without a serial number gets no warning for a change of socket") {
    Host host;
    host.plug("ttyUSB0", "1-1", "");
    modbus::PortHistory history(host.dev("ttyUSB0"), host.folders);
    history.record_opening(false, Instant());
    host.unplug("ttyUSB0");
    host.plug("ttyUSB0", "1-2", "");
    history.record_opening(false, Instant());
    CHECK_FALSE(mentions(joined(host.log), "another adapter"));
}

TEST_CASE("a serial adapter with an identical twin is recognised by its socket") {
    const std::string serial_number = GENERATE("", "0001");
    Host host;
    host.plug("ttyUSB0", "1-1", serial_number);
    host.plug("ttyUSB1", "1-2", serial_number);
    const auto ours = modbus::identify_adapter(host.dev("ttyUSB0"), host.folders);
    CHECK(modbus::better_port_name(host.dev("ttyUSB1"), host.folders) == host.by_path("1-2"));
    host.unplug("ttyUSB0");
    CHECK_FALSE(modbus::find_adapter(ours, host.dev("ttyUSB0"), host.folders));
    host.plug("ttyUSB2", "1-1", serial_number);
    CHECK(mentions(modbus::missing_adapter_advice(host.dev("ttyUSB0"), ours, host.folders), host.by_path("1-1")));
}

TEST_CASE("a serial adapter that a container cannot reach under its new name is pointed out") {
    Host host;
    host.plug("ttyUSB0", "1-1", "A1");
    fs::remove_all(host.dev("serial"));
    const auto ours = modbus::identify_adapter(host.dev("ttyUSB0"), host.folders);
    host.unplug("ttyUSB0");
    host.plug("ttyUSB1", "1-1", "A1");
    fs::remove_all(host.folders.dev);
    CHECK(mentions(modbus::missing_adapter_advice(host.dev("ttyUSB0"), ours, host.folders), "ttyUSB1 on the host"));
}

TEST_CASE("a serial port with a stable name gets no hint") {
    Host host;
    host.plug("ttyUSB0", "1-1", "A1");
    CHECK(modbus::better_port_name(host.by_id("A1"), host.folders) == "");
    CHECK(modbus::better_port_name(host.by_path("1-1"), host.folders) == "");
}

// In these tests /dev/null, which has the device number 1:3, stands for the port.

TEST_CASE("a serial port's users are found by their open files, their terminal and their lock file") {
    Host host;
    host.run(20, "minicom", "/dev/null");
    host.run(21, "cat", "/dev/zero");
    host.run(22, "a) getty", "", 0x103);
    host.run(23, "meterbridge", "/dev/null");
    Host::link(host.folders.proc / "self", "23");
    CHECK(modbus::find_port_users("/dev/null", host.folders) == Strings{"minicom (pid 20)", "a) getty (pid 22)"});

    fs::remove_all(host.folders.proc);
    Host::write(host.folders.locks / "LCK..null", "         1");
    CHECK(modbus::find_port_users("/dev/null", host.folders) == Strings{"a program (pid 1)"});
    Host::write(host.folders.locks / "LCK..null", "  99999999");  // above Linux's highest pid
    CHECK(modbus::find_port_users("/dev/null", host.folders).empty());
}

TEST_CASE("a serial port's users are not searched for at every opening, and each is logged once") {
    Host host;
    modbus::PortHistory history("/dev/null", host.folders);
    history.record_opening(false, Instant());
    host.run(20, "minicom", "/dev/null");
    history.record_opening(false, Instant() + 500ms);
    CHECK(host.log.empty());
    history.record_opening(false, Instant() + 1min);
    history.record_opening(false, Instant() + 2min);
    CHECK(host.log.size() == 1);
}

TEST_CASE("a serial port that is the console, or in exclusive mode, gets a warning") {
    Host host;
    Host::write(host.folders.sys / "class/tty/console/active", "tty1 null");
    modbus::PortHistory("/dev/null", host.folders).record_opening(true, Instant());
    CHECK(mentions(joined(host.log), "exclusive use"));
    CHECK(mentions(joined(host.log), "serial-getty@null"));
}

TEST_CASE("a serial driver's settings are judged by what they do to Modbus RTU") {
    modbus::PortSettings wanted{.baud = 38400, .serial_format = {'O', 1}, .rs485 = true};
    modbus::DriverSettings actual{.baud = 38461, .serial_format = {'O', 1}, .rs485 = true};
    const auto mismatch = [&] { return modbus::compare_settings(wanted, actual); };
    CHECK(mismatch().fatal + mismatch().serious + mismatch().minor == "");
    SECTION("baud") {
        actual.baud = 9600;
        CHECK(mentions(mismatch().fatal, "9600 baud when asked for 38400"));
    }
    SECTION("data bits") {
        actual.serial_format.data_bits = 7;
        CHECK(mentions(mismatch().fatal, "7 data bits"));
    }
    SECTION("even for odd") {
        actual.serial_format.parity = 'E';
        CHECK(mentions(mismatch().serious, "parity of 8O1 and uses 8E1"));
    }
    SECTION("stop bits") {
        wanted.serial_format = {'N', 2};
        actual.serial_format = {'N', 1};
        CHECK(mismatch().fatal + mismatch().serious == "");
        CHECK(mentions(mismatch().minor, "stop bits"));
    }
    SECTION("modes") {
        actual.rs485 = false;
        actual.flow_control = actual.baud_aliased = true;
        for (const auto* cause : {"RS-485", "flow control", "spd_normal"}) CHECK(mentions(mismatch().serious, cause));
    }
}

TEST_CASE("the list of adapters has stable names, and only those built-in ports that exist and are free") {
    const Host host;
    host.plug("ttyUSB0", "1-1", "A10K");
    Host::write(host.folders.sys / "devices/usb1/1-1/manufacturer", "FTDI");
    Host::write(host.folders.sys / "devices/usb1/1-1/product", "FT232R USB UART");
    host.plug("ttyUSB1", "1-2", "0");
    host.plug("ttyUSB2", "1-3", "0");
    // The types are those of linux/serial_core.h: 0 is PORT_UNKNOWN, 4 a 16550A and 32 a PL011.
    for (const auto& [name, type] : {std::pair{"ttyAMA0", "32"}, {"ttyS0", "4"}, {"ttyS1", "0"}}) {
        Host::write(host.folders.sys / "class/tty" / name / "type", type);
        Host::write(host.dev(name), "");
    }
    Host::write(host.folders.sys / "class/tty/console/active", "tty0 ttyS0");

    Strings listed;
    for (const auto& adapter : modbus::list_adapters(host.folders))
        listed.push_back(adapter.tty_name + "|" + adapter.stable_path + "|" + adapter.title);
    CHECK(listed == Strings{"ttyUSB0|" + host.by_id("A10K") + "|FTDI FT232R USB UART",
                            "ttyUSB1|" + host.by_path("1-2") + "|", "ttyUSB2|" + host.by_path("1-3") + "|",
                            "ttyAMA0||Built-in serial port"});
}

}  // namespace meterbridge::serial_port_test
