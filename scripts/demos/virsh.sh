# shellcheck shell=bash

# These talk to the server of demo_virsh. The first two also show the command.
show_virsh() {
    printf '\n$ virsh %s\n' "$*"
    virsh "$@" | sed '/^$/d' || die "virsh $* failed"
}

show_ctl() {
    printf '\n$ build/chanvisor ctl %s\n' "$*"
    build/chanvisor ctl --socket "$served/socket" "$@" || die "ctl $* failed"
}

writes_of() {
    virsh domblkstat "$1" vda | awk '$2 == "wr_req" { print $3 }'
}

has_written() {
    (($(writes_of "$1") >= $2))
}

has_ended() {
    [[ $(virsh domstate "$1") == 'shut off' ]]
}

# within_a_minute COMMAND…: waits until it succeeds.
within_a_minute() {
    local deadline=$((SECONDS + 60))
    until "$@"; do
        ((SECONDS < deadline)) || die "waited in vain for: $*"
        sleep 0.05
    done
}

await_more_writes() {
    local guest
    for guest; do
        within_a_minute has_written "$guest" $(($(writes_of "$guest") + 2))
    done
}

start_server() {
    served=$(mktemp -d)
    trap 'kill "$server" 2>/dev/null && wait "$server"; rm -rf "$served"' EXIT
    printf '\n$ build/chanvisor serve --machine configs/virsh/machine.xml &\n'
    mkfifo "$served/uri"
    build/chanvisor serve --machine configs/virsh/machine.xml --socket "$served/socket" \
        --state "$served/state" >"$served/uri" &
    server=$!
    read -r LIBVIRT_DEFAULT_URI <"$served/uri" || die "the server did not start"
    export LIBVIRT_DEFAULT_URI LC_ALL=C.UTF-8
    printf '%s\n' "$LIBVIRT_DEFAULT_URI"
}

# Stock virsh starts three guests on one volume. They verify it while parts fail around them.
demo_virsh() {
    local guest status
    need_packages libvirt-clients
    start_server
    for guest in vm1 vm2 vm3; do
        show_virsh define "configs/virsh/$guest.xml"
    done
    for guest in vm1 vm2 vm3; do
        show_virsh start --paused "$guest"
    done
    show_ctl machine start
    show_virsh list
    await_more_writes vm1 vm2 vm3

    show_virsh attach-device vm1 configs/virsh/disk.xml
    show_virsh domblklist vm1
    show_ctl iop 0 checkstop
    show_ctl vcpu vm2 0 checkstop
    show_virsh destroy vm3
    await_more_writes vm1 vm2
    show_ctl top --count 1 --interval 0.3
    status=$(show_ctl status)
    printf '%s\n' "$status"
    (($(grep -cE '^vm[12] +0190 .* direct +multipath .* 0 +running$' <<<"$status") == 2)) ||
        die "vm1 and vm2 should still run, direct and grouped"
    grep -qx 'spares left: 0' <<<"$status" || die "both spares should have taken over"

    for guest in vm1 vm2; do
        show_virsh shutdown "$guest"
        within_a_minute has_ended "$guest"
        virsh dominfo "$guest" | grep 'exited with code 0; .* verified [1-9]' ||
            die "$guest did not verify its data"
    done
    kill "$server"
    wait "$server" || die "the server did not end cleanly"
    trap 'rm -rf "$served"' EXIT
    printf '\nTwo guests verified their data through a failed IOP, a failed vCPU and %s\n' \
        "the end of a third guest."
}
