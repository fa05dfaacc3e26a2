# shellcheck shell=bash

raid_step() {
    local word line=chanvisor
    for word; do
        [[ $word == *' '* ]] && word=${word@Q}
        line+=" $word"
    done
    printf '\n$ %s\n' "$line"
    "${root:?}/build/chanvisor" "$@" || die "that failed"
}

# Two guests verify a RAID 5 volume while a drive and a cache side fail. Then a drive turns to noise.
demo_raid() (
    local folder
    folder=$(mktemp -d)
    trap 'rm -rf "$folder"' EXIT
    cp configs/raid/*.xml "$folder"
    cd "$folder" || exit

    raid_step run --timeout 120 --machine machine.xml --event '300ms drive d1.img fail' \
        --event '600ms cache cu0 a fail' --event '900ms cache cu0 a repair' \
        --event '1200ms drive d1.img replace' vm1.xml vm2.xml
    raid_step volume raid --machine machine.xml rg0 --rebuild
    raid_step volume export --machine machine.xml cu0/SAFE01 before.ckd

    printf '\nNow d2.img is overwritten with noise, but for 64 KiB at each end.\n'
    quietly dd if=/dev/urandom of=d2.img bs=64K seek=1 count=254 iflag=fullblock conv=notrunc
    raid_step volume export --machine machine.xml cu0/SAFE01 after.ckd
    cmp before.ckd after.ckd || die "the volume has changed"
    raid_step volume raid --machine machine.xml rg0 --scrub
    printf '\nThe guests saw no error, and the volume is the same, byte for byte, after the noise.\n'
)
