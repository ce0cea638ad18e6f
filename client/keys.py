"""A client's CURVE key, in a file that only its owner can read."""

from pathlib import Path

from siterack.client.errors import InputError
from siterack.protocol import keys


def new_key(path: Path) -> str:
    """Write a new secret key, and return its public key. An existing file is never overwritten."""
    try:
        return keys.to_text(keys.public_of(keys.create(path)))
    except ValueError as error:
        raise InputError(str(error)) from None


def secret_key(path: Path) -> bytes:
    try:
        return keys.load(path)
    except ValueError as error:
        raise InputError(str(error)) from None


def public_key(path: Path) -> str:
    return keys.to_text(keys.public_of(secret_key(path)))
