#!/bin/bash
# Installs or upgrades ingestd on Debian 12 or later, from the checkout that holds this file.
set -euo pipefail
umask 022

usage() {
    cat <<END
Usage: sudo deploy/install.sh [--mosquitto] [--root DIR]

Installs or upgrades ingestd, and starts it. The configuration, the credentials and the spool are kept.

  --mosquitto  Also install Mosquitto on this host, with logins and fitting queue limits.
  --root DIR   Put everything under DIR, install no Debian package and start nothing.
END
}

say() { printf '==> %s\n' "$*"; }

fail() {
    printf 'install.sh: %s\n' "$1" >&2
    exit "${2:-1}"
}

# Copies a file that the operator may edit, unless it is there already.
seed() { [[ -e $2 ]] || install -D -m 644 "$1" "$2"; }

make_password() {
    [[ -e $credentials/$1 ]] || (umask 077 && head -c 24 /dev/urandom | base64 >"$credentials/$1")
}

install_packages() {
    local packages=(python3-venv python3-dev gcc libc6-dev procps)
    if $mosquitto; then packages+=(mosquitto); fi
    say "Installing ${packages[*]}"
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${packages[@]}"
}

# Each release has a virtual environment of its own, so the running daemon is untouched until the switch.
build_release() {
    mkdir -p "$home/releases"
    release=$(mktemp -d "$home/releases/$(date -u +%Y%m%dT%H%M%SZ)-XXX")
    trap 'rm -rf "$release"' EXIT
    chmod 755 "$release"
    say "Building $release"
    "${PYTHON:-/usr/bin/python3}" -m venv "$release"
    # From a copy, to leave no files of root's in the checkout.
    mkdir "$release/source"
    tar -C "$checkout" --exclude='*.so' --exclude=_core.c --exclude=__pycache__ -c \
        pyproject.toml setup.py README.md LICENSE NOTICE codec ingestd | tar -C "$release/source" -x
    "$release/bin/python" -m pip install --quiet --disable-pip-version-check "$release/source[parquet]"
    rm -r "$release/source"
    cp -r --no-preserve=mode "$checkout/docs" "$release/docs"
}

prepare_system() {
    install -D -m 644 "$deploy/debian/sysusers.conf" "$root/usr/local/lib/sysusers.d/ingestd.conf"
    install -D -m 644 "$deploy/debian/tmpfiles.conf" "$root/usr/local/lib/tmpfiles.d/ingestd.conf"
    mkdir -p "$root/etc"
    systemd-sysusers ${root:+"--root=$root"} ingestd.conf
    systemd-tmpfiles ${root:+"--root=$root"} --create ingestd.conf
    seed "$deploy/debian/ingestd.toml" "$config"
    make_password mqtt-password
}

prepare_mosquitto() {
    local folder=$root/etc/mosquitto
    seed "$deploy/mosquitto/ingestd.conf" "$folder/conf.d/ingestd.conf"
    seed "$deploy/mosquitto/listeners.conf" "$folder/conf.d/listeners.conf"
    seed "$deploy/mosquitto/ingestd.acl" "$folder/ingestd.acl"
    if [[ -e $folder/ingestd.passwd ]]; then return; fi
    make_password consumer-password
    # Hashed in place, so that no password shows in the list of processes.
    install -m 600 /dev/null "$folder/ingestd.passwd.new"
    printf 'ingestd:%s\nconsumer:%s\n' "$(<"$credentials/mqtt-password")" "$(<"$credentials/consumer-password")" \
        >"$folder/ingestd.passwd.new"
    mosquitto_passwd -U "$folder/ingestd.passwd.new"
    mv "$folder/ingestd.passwd.new" "$folder/ingestd.passwd"
    if [[ -z $root ]]; then
        chown mosquitto: "$folder/ingestd.passwd"
        systemctl restart mosquitto
    fi
}

# Keeps the release before this one as `previous`, to go back to.
switch_release() {
    if [[ -L $home/current ]]; then ln -sfn "$(readlink "$home/current")" "$home/previous"; fi
    trap - EXIT
    ln -sfn "releases/${release##*/}" "$home/current"
    local old
    for old in "$home"/releases/*; do
        [[ $old -ef $home/current || $old -ef $home/previous ]] || rm -r "$old"
    done
    mkdir -p "$root/usr/local/bin"
    ln -sfn "$home/current/bin/ingestd" "$root/usr/local/bin/ingestd"
    install -D -m 644 "$deploy/ingestd.service" "$root/etc/systemd/system/ingestd.service"
    systemctl ${root:+"--root=$root"} --quiet enable ingestd
}

start() {
    systemctl daemon-reload
    systemctl restart ingestd || fail "ingestd did not start; see: journalctl -u ingestd -n 20"
    say "ingestd is running. See how it is doing with: ingestd status"
}

root=
mosquitto=false
while (($#)); do
    case $1 in
    --root)
        [[ ${2:-} ]] || fail "--root needs a folder" 2
        root=$(realpath -m "$2")
        root=${root%/}
        shift
        ;;
    --mosquitto) mosquitto=true ;;
    -h | --help) usage && exit ;;
    *) fail "unknown option $1; try --help" 2 ;;
    esac
    shift
done
((EUID == 0)) || fail "run it as root, with sudo"
[[ $root || -d /run/systemd/system ]] || fail "systemd is not running here; to try it out, use --root DIR"

deploy=$(dirname "$(realpath "$0")")
checkout=$(dirname "$deploy")
home=$root/opt/ingestd
config=$root/etc/ingestd/ingestd.toml
credentials=$root/etc/ingestd/credentials

[[ $root ]] || install_packages
build_release
prepare_system
"$release/bin/ingestd" check-config "$config" || fail "the new release refuses $config; the old one stays"
if $mosquitto; then prepare_mosquitto; fi
switch_release
say "Installed $("$release/bin/ingestd" --version); its configuration is $config"
[[ $root ]] || start
