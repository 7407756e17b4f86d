"""Mistakes on the command line."""

import pytest

from harness import meterbridge


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("chek", 'there is no command "chek"; did you mean "check"?'),
        ("frobnicate", "use one of: run, setup, demo"),
        ("help scan", "`meterbridge COMMAND --help`"),
        ("reload", "SIGHUP"),
        ("--config site.yaml check", "the command comes before its options"),
        ("run site.yaml", 'write --config before "site.yaml"'),
        ("doctor /srv/site.yml", 'write --config before "/srv/site.yml"'),
        ("scan /dev/serial/by-id/ADAPTER", 'write --port before "/dev/serial/by-id/ADAPTER"'),
        ("scan /dev/serial/by-id/ADAPTER --baud 9600", "write --port before"),
        ("scan --prot /dev/serial/by-id/ADAPTER", 'scan has no option "--prot"; did you mean "--port"?'),
        ("check --confg=site.yaml", 'check has no option "--confg"; did you mean "--config"?'),
        ("check --config a.yaml b.yaml", "not expected: b.yaml"),
        ("scan", "--port is required\nFor more information, run `meterbridge scan --help`."),
    ],
)
def test_a_wrong_word_gets_the_right_one_and_status_2(typed, advice):
    done = meterbridge(*typed.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert advice in done.stderr


def test_a_configuration_in_the_current_folder_is_pointed_out_but_not_used(tmp_path):
    assert "make one with `meterbridge setup" in meterbridge("check", cwd=tmp_path).stderr
    (tmp_path / "meterbridge.yaml").write_text("mqtt: {url: 'mqtt://127.0.0.1:1'}\n")
    done = meterbridge("check", cwd=tmp_path)
    assert done.returncode == 2
    assert "add --config meterbridge.yaml" in done.stderr


def test_models_lists_the_meters_of_a_misspelt_vendor():
    done = meterbridge("models", "eastrom")
    assert done.returncode == 0
    assert "Eastron SDM630" in done.stdout and "PM40" not in done.stdout
