# shellcheck shell=bash
# What the scripts share. Source it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

say() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die() {
    say "$@"
    exit 1
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1 </dev/null) && return
    printf '%s\n' "$output" >&2
    die "failed: $*"
}

as_root() {
    if [[ $EUID -eq 0 ]]; then
        "$@"
    else
        sudo "$@"
    fi
}

update_package_lists() {
    [[ $EUID -eq 0 ]] || sudo -v || die "installing packages needs root, or sudo"
    quietly as_root apt-get -o DPkg::Lock::Timeout=300 update
}

# Installs those of the given Debian packages that are missing.
need_packages() {
    local package missing=()
    if ! command -v apt-get >/dev/null; then
        say "assuming that this system has the equivalents of Debian's: $*"
        return
    fi
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing ${missing[*]}"
    update_package_lists
    quietly as_root env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 \
        install -y --no-install-recommends "${missing[@]}"
}

# Whether with-kvm can do without its emulated host.
has_own_kvm() {
    [[ -z ${WITH_KVM_EMULATED:-} && -r /dev/kvm && -w /dev/kvm ]] && grep -qwE 'vmx|svm' /proc/cpuinfo
}

# build FOLDER [MESON OPTION…]: configures on first use or when the options change, and compiles.
build() {
    local folder=$root/$1
    shift
    if [[ ! -f $folder/build.ninja ]]; then
        say "building in ${folder#"$root"/}/"
        quietly meson setup "$folder" "$root" "$@"
    elif (($#)) && [[ $(cat "$folder/options" 2>/dev/null) != "$*" ]]; then
        quietly meson configure "$folder" "$@"
    fi
    (($# == 0)) || printf '%s\n' "$*" >"$folder/options"
    quietly ninja -C "$folder"
}

fuzz_packages=(libcmocka-dev clang libclang-rt-dev llvm)

# build_fuzzers FOLDER [MESON OPTION…]: a build with clang, the tests and the fuzz targets.
build_fuzzers() {
    need_packages "${fuzz_packages[@]}"
    CC=clang build "$@" -Dtests=true -Dfuzz=true -Db_lundef=false
}

build_asan() {
    build_fuzzers build-asan -Db_sanitize=address,undefined -Doptimization=1
}
