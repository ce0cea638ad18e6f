"""CURVE keys, as 32 bytes. People see 64 hexadecimal digits, since ZeroMQ's Z85 text trips up a shell."""

import os
import secrets
import struct
from pathlib import Path

import zmq
from zmq.utils import z85

_BYTES = 32


def to_text(key: bytes) -> str:
    return key.hex()


def from_text(text: str) -> bytes:
    """From hexadecimal digits, or from the 40 characters of Z85 that other ZeroMQ programs print."""
    text = text.strip()
    try:
        key: bytes = z85.decode(text) if len(text) == 40 else bytes.fromhex(text)
    except (ValueError, KeyError, struct.error):
        key = b""
    if len(key) != _BYTES:
        raise ValueError("that is not a key; give the 64 hexadecimal digits that were printed for it")
    return key


def public_of(secret: bytes) -> bytes:
    public: bytes = z85.decode(zmq.curve_public(z85.encode(secret)))
    return public


def create(path: Path) -> bytes:
    """A new secret key, in a new file of mode 600."""
    secret = secrets.token_bytes(_BYTES)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(f"{to_text(secret)}\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise ValueError(
            f"cannot make the key {path}: {error.strerror}; name a new file in a writable folder"
        ) from None
    return secret


def load(path: Path) -> bytes:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            text, mode = file.read(200), os.fstat(file.fileno()).st_mode
    except OSError as error:
        raise ValueError(f"cannot read the key {path}: {error.strerror}") from None
    if os.name == "posix" and mode & 0o077:
        raise ValueError(f"others can read the secret key {path}; run chmod 600 on it")
    try:
        return from_text(text)
    except ValueError:
        raise ValueError(f"{path} holds no key; make one with `siterack key new`") from None
