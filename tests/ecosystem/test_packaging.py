"""The files in packaging/, without building the package."""

import re
import subprocess

from harness import BINARY, ROOT, meterbridge

PACKAGING = ROOT / "packaging"


def run_without_warnings(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
    return done.stdout


def test_systemd_finds_the_unit_valid_and_hardened(tmp_path):
    unit = tmp_path / "meterbridge.service"
    unit.write_text((PACKAGING / "meterbridge.service.in").read_text().replace("@bindir@", str(BINARY.parent)))
    assert run_without_warnings("systemd-analyze", "verify", "--man=no", unit) == ""
    # An exposure of up to 2.5, on its scale to 10.
    assert (
        "OK"
        in run_without_warnings("systemd-analyze", "security", "--offline=yes", "--threshold=25", unit).splitlines()[-1]
    )


def test_the_example_configuration_is_valid():
    done = meterbridge("check", "--config", PACKAGING / "meterbridge.yaml")
    assert done.returncode == 0, done.stderr


def test_the_man_page_is_well_formed():
    assert run_without_warnings("mandoc", "-T", "lint", "-W", "warning", PACKAGING / "meterbridge.1") == ""


def test_the_man_page_has_the_commands_and_options_that_help_lists():
    page = (PACKAGING / "meterbridge.1").read_text().replace("\\-", "-")
    shared = re.findall(r"^\.SH (\w+ OPTIONS)(.*?)(?=^\.SH)", page, re.MULTILINE | re.DOTALL)
    documented = {
        name: set(re.findall(r"--[a-z][\w-]+", text + "".join(more for title, more in shared if title in text)))
        for name, text in re.findall(r"^\.SS (\w+)(.*?)(?=^\.S[SH])", page, re.MULTILINE | re.DOTALL)
    }
    listed = re.split("subcommands:", meterbridge("--help").stdout, flags=re.IGNORECASE)[1]
    offered = {
        name: set(re.findall(r"^ {2,8}(?:-\w, *)?(--[\w-]+)", meterbridge(name, "--help").stdout, re.MULTILINE))
        - {"--help"}
        for name in re.findall(r"^  (\w+) ", listed, re.MULTILINE)
    }
    assert documented == offered
