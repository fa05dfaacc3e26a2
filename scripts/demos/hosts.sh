# shellcheck shell=bash

# Sets $url to a store that may be overwritten: $DEMO_URL, or one on a throw-away server.
find_store() {
    url=${DEMO_URL:-}
    [[ $url ]] && return
    say "starting a throw-away $1 server on loopback"
    coproc server { scripts/server "$1" "$work/server"; }
    server_script=$!
    read -r url <&"${server[0]}" || die "the server did not start"
    url=${url/NAME/1}
}

# start_host SYSID DOMAIN…
start_host() {
    local quoted=${url//&/;}
    cat >"$work/$1.xml" <<EOF
<machine xmlns='urn:chanvisor:machine:1' sysid='0x$1'>
  <control-unit name='cu0' chpids='40 41'><volume name='SHR001' url='${quoted//\'/%27}'/></control-unit>
</machine>
EOF
    printf '$ build/chanvisor run --machine %s %s &\n' "$work/$1.xml" "${*:2}"
    build/chanvisor run --timeout 600 --machine "$work/$1.xml" "${@:2}" >"$work/$1.out" 2>&1 &
    hosts+=($!)
}

# Two processes with two guests each share one volume, and each guest adds 200 to its counter.
count_on() {
    local url host hosts=() failed=0 counter
    work=$(mktemp -d)
    trap 'kill ${server_script:-} 2>/dev/null || true; wait; rm -rf "$work"' EXIT
    find_store "$1"
    printf '\n$ build/chanvisor volume create %q --cylinders 20 --format 4096\n' "$url"
    build/chanvisor volume create "$url" --cylinders 20 --format 4096
    echo
    start_host 0a01 configs/counter/vm[12].xml
    start_host 0a02 configs/counter/vm[34].xml
    for host in "${hosts[@]}"; do
        wait "$host" || failed=1
    done
    for host in 0a01 0a02; do
        printf '\nSystem %s:\n' "$host"
        sed 's/^./    &/' "$work/$host.out"
    done
    ((!failed)) || die "a run failed"

    printf '\n$ build/chanvisor ccw %q configs/ccw/read-counter.ccw\n' "$url"
    counter=$(build/chanvisor ccw "$url" configs/ccw/read-counter.ccw)
    printf '%s\n\nRead back from the store:\ncounter %d\n' "$counter" "0x${counter##* }"
    ((0x${counter##* } == 800)) || die "the counter did not end at 800"
}

demo_ceph() {
    count_on ceph
}

demo_iscsi() {
    count_on iscsi
}
