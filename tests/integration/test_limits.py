"""Files beyond the documented limits are refused with a message that names the limit, in little time and memory.

The tests limit address space and CPU time, which do not grow on a busy machine. The CPU limit leaves
room for an unoptimised build.
"""

import subprocess

import pytest

from harness import BINARY, SANITIZED

MIB = 1 << 20
MQTT = "mqtt: {url: 'mqtt://localhost'}\n"


def run_capped(*arguments):
    # A sanitizer reserves terabytes of address space, and is slow.
    caps = "" if SANITIZED else "ulimit -v 262144 && ulimit -t 20 && "
    command = ["sh", "-c", caps + 'exec "$@"', "sh", BINARY, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)


def check(folder, configuration):
    (folder / "site.yaml").write_text(configuration)
    return run_capped("check", "--config", folder / "site.yaml")


def assert_refused(result, file, cause):
    assert result.returncode == 2, result.stderr[-2000:]
    assert f"{file}:" in result.stderr
    assert cause in result.stderr[:2000]
    assert len(result.stderr) < 100_000


def filled(piece, start=""):
    """`start` followed by as many copies of `piece` as fit in just under 1 MiB."""
    return start + piece * ((MIB - 1 - len(start)) // len(piece))


def site(buses, devices, device=lambda _: "model: pm40"):
    lines = [MQTT + "buses:"]
    for bus in range(buses):
        lines.append(f"  - name: b{bus}\n    port: /dev/tty{bus}-absent\n    devices:")
        for unit in range(devices):
            number = bus * devices + unit
            lines.append(f"      - {{name: d{number}, address: {unit + 1}, {device(number)}}}")
    return "\n".join(lines) + "\n"


def alias_bomb(wrap):
    lines = ["a0: &a0 {k: v}"]
    lines += [f"a{level}: &a{level} " + wrap(f"*a{level - 1}") for level in range(1, 25)]
    return "\n".join(lines)


DOCUMENTS = {
    "1 MiB": (lambda: "#" * MIB, "1 MiB"),
    "brackets": (lambda: filled("["), "nested 32 deep"),
    "braces": (lambda: filled("{a: "), "nested 32 deep"),
    "dashes": (lambda: filled("- "), "150,000 values"),
    "a few dashes": (lambda: "- " * 100, "nested 32 deep"),
    "list items": (lambda: filled("- a\n"), "150,000 values"),
    "bare dashes": (lambda: filled("-\n"), "150,000 values"),
    "commas": (lambda: filled(","), "150,000 values"),
    "commas in a list": (lambda: filled(",", "["), "150,000 values"),
    "question marks": (lambda: filled("? "), "150,000 values"),
    "colons": (lambda: filled(": "), "150,000 values"),
    "quotes": (lambda: filled('"" ', "["), "not valid YAML"),
    "closing brackets": (lambda: filled("]"), "not valid YAML"),
    "documents": (lambda: filled("---\n"), "empty"),
    "block mappings": (lambda: "".join(" " * depth + "a:\n" for depth in range(1400)), "nested 32 deep"),
    "an alias bomb": (lambda: alias_bomb(lambda alias: f"[{', '.join([alias] * 9)}]"), "150,000 values"),
    "a bomb of merges": (lambda: alias_bomb(lambda alias: f"{{x: {{<<: {alias}}}, y: {{<<: {alias}}}}}"), "150,000"),
    "a chain of aliases": (
        lambda: "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99)),
        "32 deep",
    ),
    "a long text, aliased": (lambda: f"a: &a {'x' * 500_000}\nb: [{'*a, ' * 5000}]", "150,000 values"),
    "an alias of itself": (lambda: "a: &a [*a]", "inside its own anchor"),
    "unknown keys": (lambda: "".join(f"key{n}: 1\n" for n in range(70_000)), "unknown key"),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_an_oversized_document_is_refused(tmp_path, name):
    text, cause = DOCUMENTS[name]
    assert_refused(check(tmp_path, text()), "site.yaml", cause)


def test_an_endless_file_is_refused():
    assert_refused(run_capped("check", "--config", "/dev/zero"), "/dev/zero", "1 MiB")


def test_the_largest_site_loads(tmp_path):
    models = ["pm40", "ohr-c500", "din-rail", "s6-300"]
    text = site(50, 40, lambda n: f"model: {models[n % 4]}, title: Meter {n}, poll: {{live: 1m}}, allow: [control]")
    result = check(tmp_path, text)
    assert result.returncode == 0, result.stderr[-2000:]
    assert "b49" in result.stdout


def with_sums(count):
    return site(1, 2) + "computed:\n" + "".join(f"  - {{name: c{n}, sum: [d0, d1]}}\n" for n in range(count))


def with_server(clients):
    return site(1, 1) + f"serve: [{{listen: '127.0.0.1:5020', bus: b0, max_clients: {clients}}}]\n"


def test_500_computed_devices_and_512_clients_are_accepted(tmp_path):
    for text in with_sums(500), with_server(512):
        result = check(tmp_path, text)
        assert result.returncode == 0, result.stderr[-2000:]


SITES = {
    "65 buses": (lambda: site(65, 1), "64"),
    "2,001 devices": (lambda: site(23, 87), "2,000 devices"),
    "2,000 choices": (
        lambda: site(50, 40, lambda n: f"model: din-rail, options: {{reset_base: {n + 0x3000}}}"),
        "20,000",
    ),
    "501 computed devices": (lambda: with_sums(501), "over 500 computed devices; share them among several bridges"),
    "20,000 computed devices": (lambda: with_sums(20_000), "over 500 computed devices; share them"),
    "50,000 computed devices": (lambda: with_sums(50_000), "1 MiB; make it smaller"),
    "513 clients": (lambda: with_server(513), "from 1 to 512"),
    "51,200 clients": (lambda: with_server(51_200), "from 1 to 512"),
    "2,000 typos": (lambda: site(50, 40, lambda n: f"model: pm{n}x"), "unknown model"),
}


@pytest.mark.parametrize("name", SITES)
def test_an_oversized_site_is_refused(tmp_path, name):
    text, cause = SITES[name]
    assert_refused(check(tmp_path, text()), "site.yaml", cause)


def live(*lines):
    return "groups:\n  live:\n" + "".join(f"    - {line}\n" for line in lines)


def many(count, form):
    return ", ".join(form.format(n) for n in range(count))


LONG_SUM = "+".join(["r"] * 450)
LONG_STEP = '{{at: {0}, fields: [{{name: "f{{1..120}}"}}]}}'
MAPPINGS = {
    "one huge run": (lambda: live('{at: 0, name: "a{1..60000}{1..60000}"}'), "2,000 points"),
    "many runs": (lambda: live(*(f'{{at: 0, name: "a{n}_{{1..2000}}"}}' for n in range(9000))), "10,000 points"),
    "runs left empty": (lambda: live(*['{at: 0, name: "a{1..2000}{-}"}'] * 9000), "only -"),
    "runs that never apply": (lambda: live(*['{at: 0, name: "a{1..2000}", when: false}'] * 9000), "expands to"),
    "a run of many labels": (
        lambda: live(f'{{at: 0, name: "a{{1..2000}}", labels: {{{many(9000, "{0}: l{0}")}}}}}'),
        "expands to",
    ),
    "a block of many labels": (
        lambda: live(f"{{labels: {{{many(9000, '{0}: l{0}')}}}, points: [{many(9000, '{{at: {0}, name: a{0}}}')}]}}"),
        "expands to",
    ),
    "a run of long texts": (lambda: live(f'{{at: 0, name: "a{{1..2000}}", about: {"x" * 900_000}}}'), "expands to"),
    "runs of long formulas": (
        lambda: live("{at: 0, name: r}", *(f'{{name: "a{n}_{{1..2000}}", formula: {LONG_SUM}}}' for n in range(4))),
        "expands to",
    ),
    "a run of long actions": (
        lambda: live(f'{{name: "a{{1..2000}}", access: control, steps: [{many(9, LONG_STEP)}]}}'),
        "expands to",
    ),
    "a log of runs": (
        lambda: (
            live("{at: 0, name: a}")
            + 'log: {at: 1, records: 200, step: 125, fields: [{at: 0, bit: 0, name: "f{1..2000}"}]}'
        ),
        "expands to",
    ),
    "huge spectra": (
        lambda: live('{at: 0, name: "a{1..2000}", step: 0, orders: 0..60000, overlay: true}'),
        "a request holds",
    ),
    "a long chain": (
        lambda: live(
            "{at: 0, name: a0}",
            '{name: "a{1..2000}", formula: b$1}',
            *(f"{{name: b{n + 1}, formula: a{n}}}" for n in range(2000)),
        ),
        "over 64 points",
    ),
    "many options": (
        lambda: f"options: {{{many(9000, 'o{0}: {{range: [0, 1]}}')}}}\n" + live("{at: 0, name: a}"),
        "64 options",
    ),
    "many unknown scales": (
        lambda: live('{at: 0, name: "a{1..2000}"}', *(f"{{at: 0, name: b{n}, scale: c{n}}}" for n in range(5000))),
        "no number or name",
    ),
    "runs of unknown names": (
        lambda: live(*(f'{{at: 0, name: "a{n}_{{1..2000}}", scale: b$1}}' for n in range(4))),
        "no number or name",
    ),
}


@pytest.mark.parametrize("name", MAPPINGS)
def test_a_mapping_that_expands_too_far_is_refused_once_for_all_its_devices(tmp_path, name):
    text, cause = MAPPINGS[name]
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "big.yaml").write_text(text())
    assert_refused(check(tmp_path, "mappings: own\n" + site(1, 200, lambda _: "model: big")), "big.yaml", cause)


@pytest.mark.parametrize(
    ("count", "cause"),
    [(10_000, None), (10_001, "10,000 points or 100,000 values; remove the points"), (1_000_000, "1 MiB; make it")],
)
def test_a_mapping_may_have_10000_points_on_lines_of_their_own(tmp_path, count, cause):
    (tmp_path / "own").mkdir()
    lines = (f"{{at: {n}, name: p{n}, type: s16, scale: 0.1, unit: W}}" for n in range(count))
    (tmp_path / "own" / "big.yaml").write_text("title: Big\n" + live(*lines))
    result = check(tmp_path, "mappings: own\n" + site(1, 1, lambda _: "model: big"))
    if cause:
        assert_refused(result, "big.yaml", cause)
    else:
        assert result.returncode == 0, result.stderr[-2000:]


@pytest.mark.parametrize(
    ("count", "cause"), [(5000, None), (5001, "over 5000 rows; keep only"), (500_000, "1 MiB; make it smaller")]
)
def test_a_table_may_have_5000_rows_with_its_header(tmp_path, count, cause):
    rows = [f"0x{n:04X};Power {n};int16;0,1;W" for n in range(count - 1)]
    (tmp_path / "table.csv").write_text("\n".join(["Address;Name;Type;Scale;Unit", *rows]))
    result = run_capped("import", tmp_path / "table.csv", "--out", tmp_path / "site", "--port", "/dev/tty-absent")
    if cause:
        assert_refused(result, "table.csv", cause)
    else:
        assert result.returncode == 0, result.stderr[-2000:]
    assert (tmp_path / "site").exists() == (cause is None)
