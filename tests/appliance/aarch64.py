"""Debian's aarch64 Python in a folder, and commands that run there under QEMU's user-mode emulation."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.appliance.image import debian_root, require, run
from tests.support.cli import ROOT

HOST_PACKAGES = {"qemu-aarch64-static": "qemu-user-static", "mmdebstrap": "mmdebstrap"}
PACKAGES = "python3,libstdc++6,libc-bin,dash,coreutils,diffutils,findutils,grep,sed,tar,tzdata"
TEST_TOOLS = ("pytest", "pytest-timeout", "hypothesis")
_REGISTERED = Path("/proc/sys/fs/binfmt_misc/qemu-aarch64")

# From Linux 6.7 a user namespace can have an emulator of its own, so the computer's set-up need not be changed.
_REGISTER = """mount -t binfmt_misc none /proc/sys/fs/binfmt_misc
cat /usr/lib/binfmt.d/qemu-aarch64.conf >/proc/sys/fs/binfmt_misc/register
"""
_ENTER = """for folder in dev proc tmp; do mount --rbind /$folder "$0/$folder"; done
exec chroot "$0" /usr/bin/env --ignore-environment --chdir=/checkout "$@"
"""
_ENVIRONMENT = ("PATH=/usr/bin:/bin", "HOME=/root", "LANG=C.UTF-8", "OPENBLAS_NUM_THREADS=1")
_PROCESSOR = "QEMU_CPU=cortex-a72"  # A Raspberry Pi 4's. QEMU's own choice has instructions that no Pi has.


class Emulated:
    """It has no compiler and no pip. It shares /tmp and the loopback addresses with this computer."""

    def __init__(self, root):
        require(HOST_PACKAGES)
        self.root = root
        debian_root(root, PACKAGES, "--variant=extract", "--architectures=arm64", "--skip=check/qemu")
        for name in ("dev", "proc", "tmp", "root", "checkout"):
            (root / name).mkdir(exist_ok=True)
        (root / "etc/passwd").write_text("root:x:0:0::/root:/bin/sh\n")
        (root / "etc/hosts").write_text("127.0.0.1 localhost\n")
        self._add_tests()

    def _add_tests(self):
        """Without the source, so that they can only import what is installed."""
        shutil.copytree(ROOT / "tests", self.root / "checkout/tests")
        shutil.copy(ROOT / "pyproject.toml", self.root / "checkout")
        run(
            *(sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"),
            *("--root-user-action=ignore", "--only-binary=:all:", "--python-version=3.11"),
            *("--platform=manylinux2014_aarch64", "--platform=manylinux_2_28_aarch64"),
            *("--constraint", ROOT / "constraints.txt", "--target", self.root / "tools", *TEST_TOOLS),
        )

    def command(self, *arguments):
        namespaces, script = ["--mount"], _ENTER
        if not _REGISTERED.exists():
            namespaces, script = ["--mount", "--user", "--map-root-user"], _REGISTER + _ENTER
        return ["unshare", *namespaces, "sh", "-ec", script, self.root, *_ENVIRONMENT, _PROCESSOR, *arguments]

    def run(self, *arguments):
        """What it printed."""
        done = subprocess.run(self.command(*arguments), stdin=subprocess.DEVNULL, capture_output=True, text=True)
        assert done.returncode == os.EX_OK, done.stdout + done.stderr
        return done.stdout

    def install(self, name, *bundle_options):
        """Make a bundle, and install it there under a folder of that name. Returns the environment's path there."""
        folder = self.root / "root" / name
        run(sys.executable, ROOT / "etc/bundle.py", "--arch", "aarch64", "--out", folder, *bundle_options)
        run("tar", "-xf", next(folder.glob("*.tar")), "-C", folder)
        assert "Installed" in self.run(f"/root/{name}/siterack/install.sh", "--root", f"/{name}")
        return Path("/", name, "opt/siterack/current")
