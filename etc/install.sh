#!/bin/sh
# Installs or upgrades siterackd on 64-bit Debian or Raspberry Pi OS. Running it again changes nothing.
#
#     sudo etc/install.sh [--reports]          from a checkout, with a network
#     sudo siterack/install.sh                 from an unpacked bundle, with none
#     sudo etc/install.sh --bundle FILE        the same, from the packed one
#     sudo /opt/siterack/install.sh --rollback back to the version before
#
# With --root DIR it only lays the files out under DIR, and leaves this machine's packages, users and services alone.
set -eu
umask 022

fail() { echo "install.sh: $*" >&2; exit 2; }
here=$(cd "$(dirname "$0")" && pwd)
python=${PYTHON:-python3}
root='' packed='' reports='' rollback=''
while [ $# -gt 0 ]; do
    case $1 in
        --root) mkdir -p "${2:?--root needs a folder}"; root=$(cd "$2" && pwd); shift ;;
        --bundle) packed=${2:?--bundle needs a file}; shift ;;
        --reports) reports=yes ;;
        --rollback) rollback=yes ;;
        *) fail "usage: install.sh [--bundle FILE] [--reports] [--rollback] [--root DIR]" ;;
    esac
    shift
done
[ "$(getconf LONG_BIT)" = 64 ] || fail "this system is 32-bit, and numpy and scipy are not built for it; install a 64-bit one"
[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "run it with sudo"

prefix=$root/opt/siterack
state=$root/var/lib/siterack
config=$root/etc/siterack/site.toml
system_files="systemd/system/siterackd.service systemd/system/siterack-backup.service
    systemd/system/siterack-backup.timer udev/rules.d/70-siterack.rules"
work=$(mktemp -d)
unfinished=''
trap 'rm -rf "$work" ${unfinished:+"$unfinished"}' EXIT
trap 'exit 2' HUP INT TERM

# Neither under --root nor in the chroot of an image that is being prepared.
is_live() { [ -z "$root" ] && [ -d /run/systemd/system ]; }
is_running() { is_live && systemctl --quiet is-active siterackd; }

# Each version has an environment of its own, with its system files, so an install that fails touches no other.
use_version() {
    ln -sfn "$1" "$prefix/current.new"
    mv -T "$prefix/current.new" "$prefix/current"
    [ -e "$prefix/$1/etc/siterack-backup.timer" ] || ! is_live || systemctl --quiet disable --now siterack-backup.timer || true
    for file in $system_files; do
        if [ -e "$prefix/$1/etc/${file##*/}" ]; then
            install -D -m 644 "$prefix/$1/etc/${file##*/}" "$root/etc/$file"
        else
            rm -f "$root/etc/$file"
        fi
    done
    if is_live; then
        systemctl daemon-reload
        udevadm control --reload
        udevadm trigger --action=add --subsystem-match=tty --subsystem-match=gpib_common
        udevadm trigger --action=add --subsystem-match=usb --attr-match=idVendor=0403
    fi
    if [ -z "$root" ] && [ -e "/etc/systemd/system/siterack-backup.timer" ]; then
        systemctl --quiet enable siterack-backup.timer
        ! is_live || systemctl start siterack-backup.timer
    fi
    sync
}

# The store is put back only if the older version cannot open it. A restore keeps the store that it replaces.
roll_back() {
    older=$(readlink "$prefix/previous") || fail "there is no earlier version to go back to"
    ! is_live || systemctl stop siterackd
    older_daemon() { "$prefix/$older/bin/siterackd" --state-dir "$state" "$@"; }
    if [ -e "$state/siterack.db" ] && older_daemon --backup "$work/trial.db" 2>&1 | grep -q 'has format'; then
        echo "That version cannot open today's store, so the store goes back to how it was before the upgrade."
        older_daemon --restore "$(cat "$prefix/previous-store")"
    fi
    use_version "$older"
    rm "$prefix/previous"
    [ -z "$was_running" ] || { systemctl reset-failed siterackd || true; systemctl start siterackd; }
    echo "Version $older is in use again."
}

# A bundle that is unpacked over an earlier one lies among that one's wheels, so only those on its list count.
listed() { sed -n "s|^[0-9a-f]*  \($1.*\.whl\)\$|\1|p" SHA256SUMS; }

build_from_bundle() (
    cd "$files"
    "$python" -m venv --clear --without-pip "$1"
    "$1/bin/python" "$(listed pip-)/pip" install --quiet --no-index --no-deps --no-compile --no-cache-dir \
        --disable-pip-version-check --root-user-action=ignore $(listed wheels/) ||
        fail "the libraries cannot be installed; check the free space. Nothing has changed"
)

build_from_checkout() {
    [ -n "$root" ] || "$python" -c 'import ensurepip' 2>/dev/null ||
        { apt-get update && apt-get install --yes python3-venv; } ||
        fail "python3-venv cannot be fetched; with no network, install from a bundle"
    "$python" -m venv --clear "$1"
    pip="$1/bin/pip install --quiet --no-compile --only-binary=:all: --constraint $work/source/constraints.txt"
    if [ -n "$reports" ]; then
        $pip "$work/source"
    else
        $pip --requirement "$here/rack-requirements.txt" && $pip --no-deps "$work/source"
    fi || fail "the libraries cannot be fetched; with no network, install from a bundle. Nothing has changed"
}

was_running=''
! is_running || was_running=yes
if [ -n "$rollback" ]; then
    roll_back
    exit
fi

files=$here
if [ -n "$packed" ]; then
    tar -xf "$packed" -C "$work" && [ -e "$work/siterack/target" ] || fail "$packed is no bundle; make one with etc/bundle.py"
    files=$work/siterack
fi
if [ -e "$files/target" ]; then
    [ -z "$reports" ] || fail "a bundle's libraries are fixed; make one with: etc/bundle.py --reports"
    (cd "$files" && sha256sum --quiet --check SHA256SUMS) || fail "the bundle is damaged; copy it again"
    read -r arch python_version version <"$files/target"
    found=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])') || fail "there is no python3; install it"
    [ "$arch $python_version" = "$(uname -m) $found" ] ||
        fail "the bundle is for $arch with Python $python_version; make one with --arch $(uname -m) --python $found"
    build=build_from_bundle template=$files/site.toml
else
    [ -e "$here/../pyproject.toml" ] || fail "this copy is for --rollback and --bundle FILE"
    mkdir "$work/source"
    (cd "$here/.." && tar -c --exclude=__pycache__ pyproject.toml constraints.txt README.md client compute daemon drivers protocol) |
        tar -x -C "$work/source"
    version=$(cd "$work/source" && { find . -type f | LC_ALL=C sort | xargs sha256sum; echo "$reports"; } | sha256sum | cut -c1-12)
    build=build_from_checkout template=$here/../client/templates/site.toml
fi

if [ ! -e "$prefix/$version/complete" ]; then
    unfinished=$prefix/$version
    $build "$prefix/$version"
    # The libraries' own tests, pip, and what only a compiler or a type checker reads, are a third of the size.
    find "$prefix/$version" -depth -type d \( -name tests -o -name pip -o -name 'pip-*' -o -path '*/numpy/distutils' \) \
        -exec rm -r {} +
    find "$prefix/$version" -type f -regextype posix-extended -regex '.*\.(a|c|h|pxd|pyi|pyx)' -delete
    "$prefix/$version/bin/python" -I -c 'import siterack.daemon.daemon, siterack.client.cli.main, scipy.linalg' ||
        fail "the new version does not run here. Nothing has changed"
    "$python" -m compileall -qq -j 0 "$prefix/$version/lib" >/dev/null || true
    sync
    touch "$prefix/$version/complete"
    unfinished=''
fi

current=$(readlink "$prefix/current" || true)
changed=''
[ "$current" = "$version" ] || changed=yes
for file in $system_files; do
    # The first release kept no copy of its system files.
    [ -z "$current" ] || [ -e "$prefix/$current/etc/${file##*/}" ] || [ ! -e "$root/etc/$file" ] ||
        install -D -m 644 "$root/etc/$file" "$prefix/$current/etc/${file##*/}"
    install -D -m 644 "$files/${file##*/}" "$prefix/$version/etc/${file##*/}"
    cmp -s "$files/${file##*/}" "$root/etc/$file" || changed=yes
done
if [ -z "$changed" ]; then
    echo "Up to date."
    exit
fi

if [ -z "$root" ]; then
    id siterack >/dev/null 2>&1 || useradd --system --user-group --home-dir /var/lib/siterack --shell /usr/sbin/nologin siterack
fi
install -d "$(dirname "$config")" "$root/usr/local/bin"
[ -e "$config" ] || sed 's|^# state_dir = .*|state_dir = "/var/lib/siterack"|' "$template" >"$config"
install -d -m 750 "$state"
[ -n "$root" ] || chown siterack:siterack "$state"
cmp -s "$files/install.sh" "$prefix/install.sh" || install "$files/install.sh" "$prefix/install.sh"

[ -z "$was_running" ] || systemctl stop siterackd
if [ "$current" != "$version" ]; then
    backup=$state/before-$version-$(date +%Y%m%d-%H%M%S).db
    if [ -e "$state/siterack.db" ]; then
        if ! "$prefix/$version/bin/siterackd" --state-dir "$state" --backup "$backup"; then
            [ -z "$was_running" ] || systemctl start siterackd
            fail "the store cannot be backed up. Nothing has changed"
        fi
        echo "The store is backed up in $backup"
    fi
    echo "$backup" >"$prefix/previous-store"
    [ -z "$current" ] || ln -sfn "$current" "$prefix/previous"
fi
use_version "$version"
for command in siterack siterackd; do
    ln -sfn "../../../opt/siterack/current/bin/$command" "$root/usr/local/bin/$command"
done

if [ -n "$was_running" ] && ! systemctl start siterackd; then
    [ "$current" = "$version" ] || roll_back
    fail "the new version did not start; see journalctl -u siterackd -p warning"
fi
echo "Installed. On a new rack: edit $config, check it, then run: systemctl enable --now siterackd"
