"""Makes the one file that a rack with no network is installed from. Run it in a checkout, on a connected PC:

python3 etc/bundle.py --arch aarch64
"""

import argparse
import hashlib
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
SOURCE = ("pyproject.toml", "constraints.txt", "README.md", "client", "compute", "daemon", "drivers", "protocol")
FOR_THE_INSTALLER = ("install.sh", "*.service", "*.timer", "*.rules")
ARCHITECTURES = {"x86_64": "x86_64", "x86-64": "x86_64", "amd64": "x86_64", "aarch64": "aarch64", "arm64": "aarch64"}
GLIBC_MINORS = range(17, 37)  # Up to Debian 12's, 2.36.


def make(arch: str, python: str, reports: bool, out: Path) -> Path:
    with tempfile.TemporaryDirectory() as folder:
        source, bundle = Path(folder, "source"), Path(folder, "siterack")
        _copy_source(source)
        version = _digest_of_folder(source, arch, python, reports)
        _fetch_wheels(source, bundle, arch, python, reports)
        for pattern in FOR_THE_INSTALLER:
            for path in (CHECKOUT / "etc").glob(pattern):
                shutil.copy(path, bundle)
        shutil.copy(CHECKOUT / "client" / "templates" / "site.toml", bundle)
        (bundle / "target").write_text(f"{arch} {python} {version}\n")
        (bundle / "SHA256SUMS").write_text(_checksums(bundle))

        out.mkdir(parents=True, exist_ok=True)
        packed = out / f"siterack-{version}-{arch}.tar"  # Wheels are compressed already.
        with tarfile.open(packed, "w") as archive:
            archive.add(bundle, bundle.name)
    return packed


def _copy_source(source: Path) -> None:
    """pip builds in the folder that it is given."""
    source.mkdir()
    for name in SOURCE:
        if (CHECKOUT / name).is_dir():
            shutil.copytree(CHECKOUT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(CHECKOUT / name, source)


def _fetch_wheels(source: Path, bundle: Path, arch: str, python: str, reports: bool) -> None:
    wheels = bundle / "wheels"
    _pip("wheel", "--no-deps", "--wheel-dir", wheels, source)
    platforms = [f"--platform=manylinux_2_{minor}_{arch}" for minor in GLIBC_MINORS]
    target = [*platforms, f"--platform=manylinux2014_{arch}", f"--python-version={python}", "--only-binary=:all:"]
    wanted = list(wheels.iterdir()) if reports else ["--requirement", CHECKOUT / "etc" / "rack-requirements.txt"]
    _pip("download", *target, "--constraint", source / "constraints.txt", "--dest", wheels, *wanted)
    _pip("download", *target, "--dest", bundle, "pip")  # Debian's Python comes without.


def _pip(*arguments: object) -> None:
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *map(str, arguments)]
    if subprocess.run(command).returncode:
        sys.exit("bundle.py: pip failed, as it says above. It needs the network, and wheels for that Python version.")


def _checksums(folder: Path) -> str:
    """As sha256sum writes them."""
    lines = []
    for path in sorted(folder.rglob("*")):
        if path.is_file():
            lines.append(f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(folder).as_posix()}\n")
    return "".join(lines)


def _digest_of_folder(folder: Path, *choices: object) -> str:
    return hashlib.sha256(f"{_checksums(folder)} {choices}".encode()).hexdigest()[:12]


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the file that a rack with no network is installed from.")
    parser.add_argument("--arch", required=True, choices=ARCHITECTURES, help="what `uname -m` says on the rack")
    parser.add_argument("--python", default="3.11", help="the rack's Python: 3.11 on Debian 12, 3.13 on Debian 13")
    parser.add_argument("--reports", action="store_true", help="with the libraries for plots and reports")
    parser.add_argument("--out", type=Path, default=Path("dist"), metavar="DIR", help="default: dist")
    options = parser.parse_args()
    try:
        print(make(ARCHITECTURES[options.arch], options.python, options.reports, options.out))
    except OSError as error:
        sys.exit(f"bundle.py: {error}; check the path and the free space")


if __name__ == "__main__":
    main()
