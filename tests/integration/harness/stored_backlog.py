"""Reads the backlog in a state folder, also while the bridge runs. bridge/store/backlog.h describes the format."""

import io
import sqlite3
import struct
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from .process import WAIT_TIMEOUT


class StoredMessage(NamedTuple):
    id: int
    topic: str
    payload: str


def _number(stream: io.BytesIO) -> int:
    byte = stream.read(1)[0]
    return byte if byte < 0x80 else byte - 0x80 + (_number(stream) << 7)


def _messages(data: bytes) -> Iterator[StoredMessage]:
    stream = io.BytesIO(data)
    while stream.tell() < len(data):
        number, _time = _number(stream), _number(stream)
        topic, payload, boot = (stream.read(_number(stream)).decode() for _ in range(3))
        if boot:
            _number(stream)
        yield StoredMessage(number, topic, payload)


def _records(spool: bytes, key: int) -> Iterator[io.BytesIO]:
    while len(spool) > 8:
        checksum, size = struct.unpack_from("<II", spool)
        if zlib.crc32(spool[4 : 8 + size], key) != checksum:
            return
        yield io.BytesIO(spool[8 : 8 + size])
        spool = spool[8 + size :]


def stored_backlog(folder: Path) -> list[StoredMessage]:
    try:
        spool = (folder / "meterbridge.spool").read_bytes()  # first, as its messages may move to the database
    except FileNotFoundError:
        spool = b""
    messages = []
    with closing(sqlite3.connect(folder / "meterbridge.db", timeout=WAIT_TIMEOUT)) as store:
        store.execute("BEGIN")
        key, removed_up_to = store.execute("SELECT spool_key, removed_up_to FROM backlog_position").fetchone()
        for number, topic, payload in store.execute("SELECT id, topic, payload FROM backlog ORDER BY id"):
            if topic:
                messages.append(StoredMessage(number, topic, payload))
            else:
                block = io.BytesIO(payload)
                _number(block)
                messages += _messages(zlib.decompress(block.read()))
    for record in _records(spool, key):
        removed_up_to, _count = _number(record), _number(record)
        messages += _messages(record.read())
    return [message for message in messages if message.id > removed_up_to]
