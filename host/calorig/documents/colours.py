"""A logo from a print shop is in CMYK, which a PDF/A for sRGB cannot hold."""

import io
from contextlib import suppress
from pathlib import Path

from PIL import Image, ImageCms


def cmyk_in_rgb(path: Path) -> bytes | None:
    """A CMYK JPEG as one in sRGB. None for any other file: the typesetter takes it, or says what is wrong."""
    with suppress(OSError, ValueError, Image.DecompressionBombError), Image.open(path, formats=("JPEG",)) as picture:
        if picture.mode == "CMYK":
            _in_rgb(picture).save(data := io.BytesIO(), "JPEG", quality=95, subsampling=0, exif=picture.getexif())
            return data.getvalue()
    return None


def _in_rgb(picture: Image.Image) -> Image.Image:
    """By its own colour profile, if it has a usable one."""
    with suppress(KeyError, ImageCms.PyCMSError):
        own, srgb = io.BytesIO(picture.info["icc_profile"]), ImageCms.createProfile("sRGB")
        if converted := ImageCms.profileToProfile(picture, own, srgb, outputMode="RGB"):
            return converted
    return picture.convert("RGB")
