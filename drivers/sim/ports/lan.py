"""Just enough of VXI-11 and HiSLIP to write to a device and read from it: no portmapper, locks or service requests."""

import asyncio
import struct

from siterack.drivers.sim.ports.endpoint import Conversation, Endpoint, Mailbox
from siterack.drivers.sim.ports.wires import Write

_MAX_MESSAGE_BYTES = 1 << 20

_CREATE_LINK, _DEVICE_WRITE, _DEVICE_READ, _DESTROY_LINK = 10, 11, 12, 23
_NOT_SUPPORTED, _IO_TIMEOUT = 8, 15
_FLAG_END, _FLAG_TERMCHAR = 0x08, 0x80
_REASON_COUNT, _REASON_CHARACTER, _REASON_END = 1, 2, 4
_LAST_FRAGMENT = 1 << 31

_HISLIP_HEADER = struct.Struct("!2sBBIQ")
_INITIALIZE, _ERROR, _DATA, _DATA_END, _MAX_SIZE, _ASYNC_INITIALIZE = 0, 3, 6, 7, 15, 17


class Vxi11Server:
    """One connection to the core channel: ONC RPC calls in TCP records."""

    def __init__(self, endpoint: Endpoint, write: Write) -> None:
        self._write = write
        self._mailbox = Mailbox(endpoint, self._answer_read)
        self._stream = bytearray()
        self._record = b""
        self._xid = 0
        self._reading: tuple[int, int | None, asyncio.TimerHandle] | None = None

    def feed(self, data: bytes) -> None:
        self._stream += data
        while len(self._stream) >= 4:
            mark = int.from_bytes(self._stream[:4])
            end = 4 + mark % _LAST_FRAGMENT
            if len(self._stream) < end:
                return
            self._record += self._stream[4:end]
            del self._stream[:end]
            if mark >= _LAST_FRAGMENT:
                record, self._record = self._record, b""
                self._call(record)

    def close(self) -> None:
        self._mailbox.conversation.close()

    def _call(self, record: bytes) -> None:
        self._xid, procedure = struct.unpack_from("!I16xI", record)
        arguments = record[40:]  # After empty credentials and verifier.
        if procedure == _CREATE_LINK:
            self._reply(0, 1, 0, _MAX_MESSAGE_BYTES)
        elif procedure == _DEVICE_WRITE:
            flags, size = struct.unpack_from("!12xII", arguments)
            self._mailbox.write(arguments[20 : 20 + size], end=bool(flags & _FLAG_END))
            self._reply(0, size)
        elif procedure == _DEVICE_READ:
            size, timeout_ms, flags, character = struct.unpack_from("!4xII4xII", arguments)
            timer = asyncio.get_running_loop().call_later(timeout_ms / 1000, self._time_out)
            self._reading = (size, character % 256 if flags & _FLAG_TERMCHAR else None, timer)
            self._answer_read()
        else:
            self._reply(0 if procedure == _DESTROY_LINK else _NOT_SUPPORTED)

    def _answer_read(self) -> None:
        if self._reading and self._mailbox.data:
            (size, until, timer), self._reading = self._reading, None
            timer.cancel()
            data, end = self._mailbox.take(size, until)
            reason = _REASON_END * end | _REASON_CHARACTER * (data[-1] == until) | _REASON_COUNT * (len(data) == size)
            self._reply(0, reason, len(data), data=data)

    def _time_out(self) -> None:
        self._reading = None
        self._reply(_IO_TIMEOUT, 0, 0)

    def _reply(self, *words: int, data: bytes = b"") -> None:
        body = struct.pack(f"!II16x{len(words)}I", self._xid, 1, *words) + data + bytes(-len(data) % 4)
        self._write((_LAST_FRAGMENT | len(body)).to_bytes(4) + body)


class HislipServer:
    """One connection, which is a session's synchronous channel or its asynchronous one."""

    def __init__(self, endpoint: Endpoint, write: Write) -> None:
        self._write = write
        self._conversation = Conversation(endpoint, self._send_data)
        self._stream = bytearray()
        self._message_id = 0

    def feed(self, data: bytes) -> None:
        self._stream += data
        while len(self._stream) >= _HISLIP_HEADER.size:
            _, kind, _, parameter, length = _HISLIP_HEADER.unpack_from(self._stream)
            end = _HISLIP_HEADER.size + length
            if len(self._stream) < end:
                return
            payload = bytes(self._stream[_HISLIP_HEADER.size : end])
            del self._stream[:end]
            self._message(kind, parameter, payload)

    def close(self) -> None:
        self._conversation.close()

    def _message(self, kind: int, parameter: int, payload: bytes) -> None:
        if kind in (_DATA, _DATA_END):
            self._message_id = parameter
            self._conversation.feed(payload, end=kind == _DATA_END)
        elif kind in (_INITIALIZE, _ASYNC_INITIALIZE):  # A response's type is the request's plus one.
            self._send(kind + 1, 0x0100_0001 if kind == _INITIALIZE else 0)
        elif kind == _MAX_SIZE:
            self._send(kind + 1, 0, _MAX_MESSAGE_BYTES.to_bytes(8))
        else:
            self._send(_ERROR, 0, b"not emulated")

    def _send_data(self, data: bytes, end: bool) -> None:
        self._send(_DATA_END if end else _DATA, self._message_id, data)

    def _send(self, kind: int, parameter: int, payload: bytes = b"") -> None:
        self._write(_HISLIP_HEADER.pack(b"HS", kind, 0, parameter, len(payload)) + payload)
