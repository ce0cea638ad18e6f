#!/bin/sh
# Installs or upgrades siterackd on Debian or Raspberry Pi OS, from the checkout that this file is in:
#
#     sudo etc/install.sh
#
# Running it again changes nothing. With --root DIR it only lays the files out under DIR, and leaves this machine's
# packages, users and services alone.
set -eu

source=$(cd "$(dirname "$0")/.." && pwd)
root=
case "${1-}" in
    --root) mkdir -p "${2:?--root needs a folder}"; root=$(cd "$2" && pwd) ;;
    "") [ "$(id -u)" = 0 ] || { echo "install.sh: run it with sudo" >&2; exit 2; } ;;
    *) echo "usage: install.sh [--root DIR]" >&2; exit 2 ;;
esac
on_this_machine() { [ -n "$root" ] || "$@"; }
umask 022
prefix=$root/opt/siterack
state=$root/var/lib/siterack
config=$root/etc/siterack/site.toml

if [ -z "$root" ]; then
    packages="python3-venv python3-dev gcc pkg-config libsystemd-dev"
    # shellcheck disable=SC2086
    dpkg -s $packages >/dev/null 2>&1 || { apt-get update && apt-get install --yes $packages; }
    id siterack >/dev/null 2>&1 || useradd --system --user-group --home-dir /var/lib/siterack --shell /usr/sbin/nologin siterack
fi

# Each version of the source gets an environment of its own, so a failed upgrade leaves the old one running.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
(cd "$source" && tar -c --exclude=__pycache__ pyproject.toml constraints.txt README.md client compute daemon drivers protocol) |
    tar -x -C "$work"
version=$(cd "$work" && find . -type f | LC_ALL=C sort | xargs sha256sum | sha256sum | cut -c1-12)
if [ ! -e "$prefix/$version/complete" ]; then
    "${PYTHON:-python3}" -m venv --clear "$prefix/$version"
    "$prefix/$version/bin/pip" install --quiet --constraint "$work/constraints.txt" "${work}[systemd]"
    "$prefix/$version/bin/siterackd" --version
    touch "$prefix/$version/complete"
fi

changed=
place() {
    cmp -s "$source/etc/$1" "$root$2/$1" || { install -D -m 644 "$source/etc/$1" "$root$2/$1"; changed=yes; }
}
place siterackd.service /etc/systemd/system
place 70-siterack.rules /etc/udev/rules.d
install -d "$(dirname "$config")"
[ -e "$config" ] || sed 's|^# state_dir = .*|state_dir = "/var/lib/siterack"|' "$source/client/templates/site.toml" >"$config"
install -d -m 750 "$state"
on_this_machine chown siterack:siterack "$state"

if [ "$(readlink "$prefix/current" || true)" != "$version" ]; then
    if [ -e "$state/siterack.db" ]; then
        backup=$state/before-$version-$(date +%Y%m%d-%H%M%S).db
        "$prefix/$version/bin/siterackd" --state-dir "$state" --backup "$backup"
        echo "The store is backed up in $backup"
    fi
    ln -sfn "$version" "$prefix/current"
    changed=yes
fi
install -d "$root/usr/local/bin"
for command in siterack siterackd; do
    ln -sfn "../../../opt/siterack/current/bin/$command" "$root/usr/local/bin/$command"
done

if [ -n "$changed" ]; then
    on_this_machine udevadm control --reload
    on_this_machine systemctl daemon-reload
    on_this_machine systemctl try-restart siterackd
    echo "Installed. On a new rack: edit $config, check it, then run: systemctl enable --now siterackd"
else
    echo "Up to date."
fi
