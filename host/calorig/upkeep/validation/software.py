"""What exactly is installed."""

import hashlib
import platform
import re
from importlib import metadata
from pathlib import Path

import calorig
from calorig.upkeep.flash import image
from calorig.upkeep.validation.result import Software


def installed() -> Software:
    return Software(
        version=calorig.__version__,
        python=f"{platform.python_implementation()} {platform.python_version()}",
        system=platform.platform(terse=True),
        sha256={"program": folder_hash(Path(calorig.__file__).parent), "firmware": image.firmware_hash()},
        libraries=_libraries(),
    )


def folder_hash(folder: Path) -> str:
    """Over each file's path, a NUL and its content, in the order of the paths, as the firmware's is."""
    paths = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    kept = sorted(name for name in paths if not re.search(r"(^|/)(__pycache__/|\.)", name))
    return hashlib.sha256(b"".join(name.encode() + b"\0" + paths[name].read_bytes() for name in kept)).hexdigest()


def _libraries() -> dict[str, str]:
    """Those that calorig itself asks for."""
    try:
        wanted = [
            re.split(r"[^\w.-]", line)[0] for line in metadata.requires("calorig") or () if "extra ==" not in line
        ]
    except metadata.PackageNotFoundError:  # run from its source folders
        return {}
    return {name: next((one.version for one in metadata.distributions(name=name)), "missing") for name in wanted}
