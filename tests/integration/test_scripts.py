"""What scripts/run and scripts/test install and build on other systems. apt-get and CMake only record their calls."""

import os
import shutil
import subprocess

import pytest

from harness import ROOT

# The keys of each system's /etc/os-release that identify it. The 64-bit Raspberry Pi OS has Debian's file.
SUPPORTED = {
    "Debian 12": 'ID=debian\nVERSION_ID="12"\nVERSION_CODENAME=bookworm',
    "Debian 13": 'ID=debian\nVERSION_ID="13"\nVERSION_CODENAME=trixie',
    "Debian testing": "ID=debian\nVERSION_CODENAME=forky",
    "Raspbian 12": 'ID=raspbian\nID_LIKE=debian\nVERSION_ID="12"\nVERSION_CODENAME=bookworm',
    "Ubuntu 24.04": 'ID=ubuntu\nID_LIKE=debian\nVERSION_ID="24.04"\nVERSION_CODENAME=noble\nUBUNTU_CODENAME=noble',
    "Ubuntu 26.04": 'ID=ubuntu\nID_LIKE=debian\nVERSION_ID="26.04"\nUBUNTU_CODENAME=resolute',
    "Linux Mint 22": 'ID=linuxmint\nID_LIKE="ubuntu debian"\nVERSION_ID="22"\nUBUNTU_CODENAME=noble',
    "LMDE 6": 'ID=linuxmint\nID_LIKE=debian\nVERSION_ID="6"\nVERSION_CODENAME=faye\nDEBIAN_CODENAME=bookworm',
}
TOO_OLD = {
    "Debian 9": 'ID=debian\nVERSION_ID="9"',
    "Raspbian 11": 'ID=raspbian\nID_LIKE=debian\nVERSION_ID="11"\nVERSION_CODENAME=bullseye',
    "Ubuntu 22.04": 'ID=ubuntu\nID_LIKE=debian\nVERSION_ID="22.04"\nVERSION_CODENAME=jammy\nUBUNTU_CODENAME=jammy',
    "Ubuntu 23.10": 'ID=ubuntu\nID_LIKE=debian\nVERSION_ID="23.10"\nVERSION_CODENAME=mantic',
    "Linux Mint 21": 'ID=linuxmint\nID_LIKE="ubuntu debian"\nVERSION_ID="21.3"\nUBUNTU_CODENAME=jammy',
}
SYSTEMS = SUPPORTED | TOO_OLD | {"Fedora 42": "ID=fedora\nVERSION_ID=42"}
TEST_LIBRARIES = {"catch2", "librapidcheck-dev"}
CMAKE = """
case $1 in
--preset) mkdir -p build; for option; do echo "${option#-D}"; done | sed s/=/:BOOL=/ >build/CMakeCache.txt ;;
--build) printf '#!/bin/sh\\necho "ran $* in $PWD"' >build/meterbridge; chmod +x build/meterbridge ;;
esac"""


class Computer:
    """A checkout of the scripts alone, on a four-core system with nothing installed."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(ROOT / "scripts", folder / "checkout/scripts")
        for name, body in {"apt-get": "", "apt-cache": "", "dpkg-query": "", "cmake": CMAKE}.items():
            self.program(name, body)
        self.program("nproc", "echo 4")
        self.program("sudo", 'exec "$@"')
        self.install("Debian 13")
        self.free_memory(8000)

    def write(self, path, text):
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_text(text + "\n")

    def program(self, name, body):
        self.write(f"bin/{name}", f'#!/bin/sh\necho "{name} $*" >>"$SYSTEM_FILES/calls"\n{body}')
        (self.folder / "bin" / name).chmod(0o755)

    def install(self, system):
        self.write("etc/os-release", f'PRETTY_NAME="{system}"\n{SYSTEMS[system]}')

    def free_memory(self, mib):
        self.write("proc/meminfo", f"MemTotal: 8388608 kB\nMemAvailable: {mib * 1024} kB")

    def run(self, script, *arguments, **variables):
        self.write("calls", "")
        env = {"PATH": f"{self.folder}/bin:{os.defpath}", "SYSTEM_FILES": str(self.folder), **variables}
        command = [f"checkout/scripts/{script}", *arguments]
        return subprocess.run(command, cwd=self.folder, env=env, capture_output=True, text=True)

    def run_tests(self):
        """scripts/test, up to its build. It must not go on to run the tests."""
        self.program("cmake", '[ "$1" = --preset ]')
        return self.run("test")

    def arguments(self, call):
        lines = (self.folder / "calls").read_text().splitlines()
        return [word for line in lines if line.startswith(call) for word in line.split()]

    def build_choices(self):
        return "-DMETERBRIDGE_LOW_MEMORY=ON" in self.arguments("cmake"), int(self.arguments("cmake --build")[5])


@pytest.fixture
def computer(tmp_path):
    return Computer(tmp_path)


@pytest.mark.parametrize("system", SUPPORTED)
def test_running_installs_no_test_library_and_testing_then_does(computer, system):
    computer.install(system)
    assert computer.run("run", "check").stdout == f"ran check in {computer.folder}\n"
    installed = set(computer.arguments("apt-get install"))
    assert {"g++", "libmodbus-dev"} <= installed and not installed & {"mosquitto", *TEST_LIBRARIES}
    assert "-DMETERBRIDGE_TESTS=OFF" in computer.arguments("cmake")

    computer.run_tests()
    installed = set(computer.arguments("apt-get install"))
    assert {"mosquitto", "python3-pymodbus", *TEST_LIBRARIES} <= installed
    assert ("python3-serial-asyncio" in installed) == ("bookworm" in SUPPORTED[system])
    assert "-DMETERBRIDGE_TESTS=ON" in computer.arguments("cmake")


def test_only_missing_packages_are_installed(computer):
    computer.program("dpkg-query", "echo 'installed g++, ,'; echo 'config-files cmake, ,'")
    assert computer.run("run").stdout.startswith("ran demo")
    installed = computer.arguments("apt-get install")
    assert "cmake" in installed and "mosquitto" in installed and "g++" not in installed


@pytest.mark.parametrize("system", TOO_OLD)
def test_an_old_release_is_refused_before_anything_is_installed(computer, system):
    computer.install(system)
    done = computer.run("run")
    assert done.returncode == 1
    assert done.stderr.startswith(f"{system} is too old: ") and "Upgrade to" in done.stderr
    assert not computer.arguments("apt-get") and not computer.arguments("cmake")
    assert computer.run("run", INSTALL_PACKAGES="no").stdout.startswith("ran demo")
    assert not computer.arguments("apt-get")


def test_another_distribution_gets_a_list_and_a_build(computer):
    computer.install("Fedora 42")
    done = computer.run("run")
    assert "libmodbus-dev" in done.stderr and done.stdout.startswith("ran demo")
    assert not computer.arguments("apt-get")


@pytest.mark.parametrize(
    ("system", "component", "cure"),
    [
        ("Ubuntu 24.04", "main", "add-apt-repository universe"),
        ("Linux Mint 22", "main", "add-apt-repository universe"),
        ("Ubuntu 24.04", "universe", "for the reason above"),
        ("Raspbian 12", "main", "for the reason above"),
    ],
)
def test_a_failed_installation_names_its_cure(computer, system, component, cure):
    computer.install(system)
    computer.program("apt-get", '[ "$1" = update ] || { echo "E: Unable to locate package" >&2; exit 100; }')
    computer.program("apt-cache", f"echo '  release v=24.04,o=Ubuntu,a=noble,n=noble,l=Ubuntu,c={component},b=amd64'")
    done = computer.run("run")
    assert done.returncode == 1 and "E: Unable to locate" in done.stderr and cure in done.stderr
    assert not computer.arguments("cmake")


def test_a_broken_source_does_not_stop_the_installation(computer):
    computer.program("apt-get", '[ "$1" != update ]')
    assert computer.run("run").stdout.startswith("ran demo")
    assert "g++" in computer.arguments("apt-get install")


def test_the_tests_stop_early_only_if_apparmor_keeps_mosquitto_from_their_files(computer):
    computer.write("etc/apparmor.d/mosquitto", "")
    computer.program("mosquitto", 'echo "Error: Unknown configuration variable \'$(cat "$2")\'."; exit 3')
    assert "AppArmor" not in computer.run_tests().stderr and computer.arguments("cmake")
    computer.program("mosquitto", 'echo "Error: Unable to open config file $2."; exit 3')
    assert "/etc/apparmor.d/local/mosquitto" in computer.run_tests().stderr and not computer.arguments("cmake")


@pytest.mark.parametrize(
    ("mib", "low_memory", "jobs"),
    [(300, True, 1), (750, True, 1), (1450, True, 1), (3400, False, 2), (9000, False, 4)],
)
def test_the_build_fits_the_free_memory(computer, mib, low_memory, jobs):
    computer.free_memory(mib)
    assert ("add swap" in computer.run("run").stderr) == (mib == 300)
    assert computer.build_choices() == (low_memory, jobs)


@pytest.mark.parametrize(
    ("file", "limit", "choices"),
    [
        ("memory.max", 1 << 30, (True, 1)),
        ("memory.max", "max", (False, 4)),
        ("memory/memory.limit_in_bytes", 1 << 30, (True, 1)),
        ("memory/memory.limit_in_bytes", 9223372036854771712, (False, 4)),
    ],
)
def test_the_build_fits_a_containers_limit(computer, file, limit, choices):
    computer.write(f"sys/fs/cgroup/{file}", str(limit))
    computer.run("run")
    assert computer.build_choices() == choices


@pytest.mark.parametrize(("first", "later", "choices"), [(750, 8000, (True, 4)), (8000, 750, (False, 1))])
def test_a_build_is_not_repeated_because_the_free_memory_has_changed(computer, first, later, choices):
    for mib in (first, later):
        computer.free_memory(mib)
        computer.run("run")
    assert computer.build_choices() == choices


def test_the_user_can_overrule_the_choices(computer):
    computer.run("run", LOW_MEMORY="ON", JOBS="3")
    assert computer.build_choices() == (True, 3)
    assert "set it to ON or OFF" in computer.run("run", LOW_MEMORY="yes").stderr
    assert "set it to a number" in computer.run("run", JOBS="many").stderr
