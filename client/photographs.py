"""A camera's file as a photograph that the daemon takes."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from siterack.client.errors import InputError
from siterack.protocol.base import MAX_IMAGE_BYTES

if TYPE_CHECKING:
    import PIL.Image

MAX_FILE_BYTES = 30_000_000
MAX_FILE_PIXELS = 64_000_000
_LONG_SIDES = (2000, 1400, 1000, 700)
"""In pixels. The first prints at 300 dpi across a page; the others are for a picture that will not compress."""
_EXPORT = "export it as a smaller JPEG"


def read_photograph(path: Path) -> bytes:
    """A JPEG file: upright, scaled down, and without the camera's notes of where it was. Raises InputError."""
    import PIL.Image
    import PIL.ImageOps

    if not path.is_file():
        raise InputError(f"{path} is not a file; name a photograph")
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise InputError(f"{path} is too large: {size / 1e6:.0f} MB, of at most {MAX_FILE_BYTES / 1e6:.0f}; {_EXPORT}")
    too_many_pixels = InputError(f"{path} is too large: over {MAX_FILE_PIXELS / 1e6:.0f} million pixels; {_EXPORT}")
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            picture = PIL.Image.open(file, formats=("JPEG", "PNG", "WEBP", "BMP", "TIFF"))
            if picture.width * picture.height > MAX_FILE_PIXELS:
                raise too_many_pixels
            picture.thumbnail((_LONG_SIDES[0], _LONG_SIDES[0]))
            upright = PIL.ImageOps.exif_transpose(picture).convert("RGBA")
        except InputError:
            raise
        except PIL.Image.DecompressionBombError:
            raise too_many_pixels from None
        except (OSError, SyntaxError, ValueError):
            raise InputError(f"{path} is not a whole image; give a JPEG, PNG, WebP, BMP or TIFF file") from None
    on_white = PIL.Image.new("RGB", upright.size, "white")
    on_white.paste(upright, mask=upright)
    return _as_small_jpeg(on_white)


def _as_small_jpeg(picture: "PIL.Image.Image") -> bytes:
    for long_side in _LONG_SIDES:
        picture.thumbnail((long_side, long_side))
        picture.save(data := io.BytesIO(), "JPEG", quality=85)
        if data.tell() <= MAX_IMAGE_BYTES:
            break
    return data.getvalue()
