"""Whether a file is an image that a report can show."""

import hashlib
import io
import warnings

from siterack.protocol.base import MAX_IMAGE_BYTES, MAX_IMAGE_PIXELS
from siterack.protocol.results.document import Image


def examine(data: bytes, caption: str = "") -> Image:
    """The whole file is decoded, so that a broken one is refused now and not in a report. Raises ValueError."""
    import PIL.Image

    if len(data) > MAX_IMAGE_BYTES:
        raise ValueError(f"it has {len(data):,} bytes, and the most is {MAX_IMAGE_BYTES:,}")
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            PIL.Image.open(io.BytesIO(data), formats=("JPEG", "PNG")) as picture,
        ):
            width, height = picture.size
            media_type = "image/png" if picture.format == "PNG" else "image/jpeg"
            if width * height <= MAX_IMAGE_PIXELS:
                picture.load()
    except PIL.Image.DecompressionBombError:
        raise ValueError(f"it has more than {MAX_IMAGE_PIXELS:,} pixels") from None
    except (OSError, SyntaxError, ValueError):
        raise ValueError("it is not a whole JPEG or PNG image") from None
    if width * height > MAX_IMAGE_PIXELS:
        raise ValueError(f"it has {width} by {height} pixels, and the most is {MAX_IMAGE_PIXELS:,}")
    digest = hashlib.sha256(data).hexdigest()
    return Image(sha256=digest, media_type=media_type, width=width, height=height, caption=caption)
