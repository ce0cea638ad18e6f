"""A Debian disk image with systemd as PID 1 and the first release installed, but with no pip and no compiler."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.cli import ROOT

FIRST_RELEASE = "e95cb93132d79a6b5452cdab2d805f79d8199ea6"
FOLDER = ROOT / "build" / "appliance"
HOST_PACKAGES = {"qemu-system-x86_64": "qemu-system-x86", "mmdebstrap": "mmdebstrap", "mke2fs": "e2fsprogs"}
GUEST_PACKAGES = "systemd,systemd-sysv,udev,dbus,kmod,linux-image-amd64,procps,python3,e2fsprogs,sqlite3"
FOR_THE_FIRST_RELEASE = ("python3-venv", "python3-dev", "gcc", "pkg-config", "libsystemd-dev")
AGENT = Path(__file__).with_name("agent.py")
AGENT_UNIT = """[Unit]
Description=Runs the test's commands
[Service]
ExecStart=/usr/bin/python3 /root/agent.py
Restart=always
[Install]
WantedBy=multi-user.target
"""


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, **options)


def require(host_packages):
    missing = [package for program, package in host_packages.items() if not shutil.which(program)]
    assert not missing, f"first run: apt-get install --no-install-recommends {' '.join(missing)}"
    assert os.geteuid() == 0, "building a Debian system needs root"


def debian_root(root, packages, *options):
    """Debian 12, from this computer's mirrors if it names them in the usual file."""
    sources = Path("/etc/apt/sources.list.d").glob("debian.sources")
    alone = ("unshare", "--mount")  # Whatever it mounts in the new root goes when it ends.
    run(*alone, "mmdebstrap", "--quiet", *options, f"--include={packages}", "bookworm", root, *sources)


def guest_root():
    """Built once, which takes some minutes and the network."""
    require(HOST_PACKAGES)
    root, stamp = FOLDER / "root", FOLDER / "built-from"
    recipe = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
    if not (stamp.exists() and stamp.read_text() == recipe):
        shutil.rmtree(FOLDER, ignore_errors=True)
        FOLDER.mkdir(parents=True)
        _build(root)
        stamp.write_text(recipe)
    return root


def _build(root):
    debian_root(root, ",".join([GUEST_PACKAGES, *FOR_THE_FIRST_RELEASE]), "--variant=minbase")
    _install_first_release(root)
    (root / "etc/fstab").write_text("/dev/vda / ext4 defaults 0 1\n")
    (root / "etc/systemd/system/agent.service").write_text(AGENT_UNIT)
    _inside(root, "systemctl enable agent siterackd")
    _shrink_initrd(root)
    for name in ("etc/apt/sources.list", "etc/resolv.conf"):
        (root / name).unlink(missing_ok=True)
    shutil.rmtree(root / "etc/apt/sources.list.d")


def _install_first_release(root):
    """By its own installer, which needs a compiler. That goes again afterwards."""
    source, copy, wheels = root / "root/first", FOLDER / "first", root / "root/wheels"
    archive = run("git", "-C", ROOT, "archive", FIRST_RELEASE, capture_output=True).stdout
    for folder in (source, copy):
        folder.mkdir()
        run("tar", "-xC", folder, input=archive)
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    run(*pip, "wheel", "-w", wheels, "-c", copy / "constraints.txt", copy, "setuptools", "wheel")
    run(*pip, "download", "--no-deps", "--no-binary=systemd-python", "-d", wheels, "systemd-python==235")
    # In a chroot it ends at udevadm, with everything in place.
    _inside(root, "PIP_NO_INDEX=1 PIP_FIND_LINKS=/root/wheels /root/first/etc/install.sh; siterackd --version")
    also_suggested = "-o APT::AutoRemove::SuggestsImportant=false -o APT::AutoRemove::RecommendsImportant=false"
    _inside(root, f"apt-get --quiet --yes {also_suggested} purge --autoremove {' '.join(FOR_THE_FIRST_RELEASE)}")
    for folder in (source, copy, wheels):
        shutil.rmtree(folder)


def _shrink_initrd(root):
    """The usual one, with every disk driver, takes a third of an emulated boot."""
    (root / "etc/initramfs-tools/conf.d/small").write_text("MODULES=list\n")
    (root / "etc/initramfs-tools/modules").write_text("virtio_pci\nvirtio_blk\next4\ncrc32c_generic\n")
    _inside(root, "update-initramfs -u")


def _inside(root, command):
    script = 'mount -t proc proc "$1/proc" && exec chroot "$1" /bin/sh -c "$2"'
    clean = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "DEBIAN_FRONTEND": "noninteractive"}
    run("unshare", "--mount", "sh", "-c", script, "sh", root, command, env=clean)


def make_disk(disk, files):
    """`files` maps paths in the guest to their contents."""
    root = guest_root()
    for name, content in (files | {"root/agent.py": AGENT.read_bytes()}).items():
        (root / name).write_bytes(content)
    run("mke2fs", "-q", "-t", "ext4", "-m", "0", "-d", root, disk, "3000M")
    return next(root.glob("boot/vmlinuz-*")), next(root.glob("boot/initrd.img-*"))
