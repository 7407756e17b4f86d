"""The fixtures for tests with Home Assistant or a browser."""

import itertools

import pytest
from browser import start_chromium
from home_assistant import NEWEST, OLDER, HomeAssistant
from setup_page import SetupPage, SetupService

from harness import Broker

LOG_SUBSCRIPTIONS = "\n".join(f"log_type {kind}" for kind in ("error", "warning", "notice", "information", "subscribe"))
site_numbers = itertools.count(1)


@pytest.fixture(scope="module", params=[OLDER, NEWEST], ids=["older", "newest"])
def release(request):
    """Runs a file's tests once with each release of Home Assistant."""
    return request.param


@pytest.fixture(scope="module")
def running_hass(tmp_path_factory, release):
    """A Home Assistant and its broker, which the tests of one file share."""
    folder = tmp_path_factory.mktemp("home-assistant")
    with Broker(folder, LOG_SUBSCRIPTIONS) as broker, HomeAssistant(folder, broker, release) as started:
        yield started


@pytest.fixture
def hass(running_hass):
    """Fails a test during which Home Assistant logs a warning, as it does for a counter that falls a little."""
    before = len(running_hass.log())
    yield running_hass
    assert running_hass.problems(before) == []


@pytest.fixture
def prefix():
    """A new `mqtt.prefix`, which gives a test its own entities in the shared Home Assistant."""
    return f"site{next(site_numbers)}"


@pytest.fixture(scope="module")
def chromium():
    with start_chromium() as driver:
        yield driver


@pytest.fixture
def setup_page(chromium):
    return SetupPage(chromium).start_afresh()


@pytest.fixture
def start_setup(resources):
    """`start_setup(text=None, env=None)`"""
    return lambda *args, **more: resources.bridges.enter_context(
        SetupService(resources.folder("bridge"), *args, **more)
    )
