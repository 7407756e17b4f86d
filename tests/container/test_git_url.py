"""A new user on a small board: `git clone` and `scripts/run` in a clean Debian 13 root, with 1 GiB of memory."""

import os
import resource
import subprocess
import time
from pathlib import Path

import pytest
import yaml

from harness import ROOT, Process, device

BOARD = Path(os.environ["CONTAINER_TEST_DIR"]) / "native"
ENTER = [ROOT / "tests/container/enter", BOARD, "env", f"CXXFLAGS={os.environ['NATIVE_CXXFLAGS']}"]
# A board's firmware, kernel and services take a part of its 1 GiB. scripts/common.sh allows a compiler this much.
AVAILABLE_MIB = 750


def descendants(pid):
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in children.read_text().split():
            yield child
            yield from descendants(child)


def resident_mib(pid):
    """Of all processes below `pid` together. Pages that they share count several times."""
    try:
        pages = sum(int(Path(f"/proc/{child}/statm").read_text().split()[1]) for child in descendants(pid))
    except (FileNotFoundError, ProcessLookupError):  # one has just ended
        return 0
    return pages * resource.getpagesize() / 2**20


@pytest.fixture(scope="module")
def first_run():
    """Clones, and runs scripts/run from another folder. Returns its output, and its peaks of memory in MiB."""
    subprocess.run([*ENTER, "git", "clone", "-q", "file:///srv/meterbridge.git", "/src"], check=True)
    (BOARD / "srv/meminfo").write_text(f"MemTotal: 1048576 kB\nMemAvailable: {AVAILABLE_MIB * 1024} kB\n")
    command = "mount --bind /srv/meminfo /proc/meminfo; cd /root; prlimit --as=1073741824 /src/scripts/run --version"
    log = BOARD / "srv/run.log"
    together = 0
    with log.open("w") as output, subprocess.Popen([*ENTER, "sh", "-ec", command], stdout=output, stderr=output) as run:
        while run.poll() is None:
            together = max(together, resident_mib(run.pid))
            time.sleep(0.05)
    assert run.returncode == 0, log.read_text()[-8000:]
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{usage.ru_utime + usage.ru_stime:.0f} s of processor time")
    return log.read_text(), together, usage.ru_maxrss / 1024


def test_the_build_chooses_to_save_memory_and_fits(first_run):
    output, together, largest = first_run
    print(f"peak of all processes together: {together:.0f} MiB; of the largest process: {largest:.0f} MiB")
    assert "the build saves memory" in output
    assert 100 < together < AVAILABLE_MIB and largest < AVAILABLE_MIB


def test_no_result_is_ignored_that_ubuntus_compilers_warn_of(first_run):
    assert [line for line in first_run[0].splitlines() if "-Wunused-result" in line] == []


def test_no_test_library_is_installed_or_looked_for(first_run):
    installed = subprocess.check_output([*ENTER, "dpkg-query", "--show"], text=True)
    cache = (BOARD / "src/build/CMakeCache.txt").read_text().lower()
    assert "libmodbus-dev" in installed and "cli11_dir" in cache
    assert [name for name in ("catch2", "rapidcheck", "pytest", "mosquitto") if name in installed + cache] == []


def test_it_reads_a_meter_and_switches_a_relay_from_another_folder(first_run, meter, broker, check_bridge, resources):
    bus = {"name": "panel", "port": os.path.realpath(meter.port), "devices": [device("main", "pm40")]}
    (BOARD / "root/site.yaml").write_text(yaml.safe_dump({"mqtt": {"url": broker.url}, "http": "off", "buses": [bus]}))
    command = ["env", "-C", "/root", "/src/scripts/run", "run", "--config", "site.yaml"]
    with Process([*ENTER, *command], resources.folder("bridge") / "bridge.log") as bridge:
        bridge.spawn()
        check_bridge("main")
        assert "no work to do" in bridge.log()
    assert subprocess.check_output([*ENTER, "git", "-C", "/src", "status", "--short"]) == b""
