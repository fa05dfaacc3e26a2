# shellcheck shell=bash

sums_in() {
    awk '$2 == "sha256" { print $1, $3 }' "$1" | sort -s -k 1,1
}

# boot_linux FOLDER LOG
boot_linux() {
    local command=(build/chanvisor run --engine kvm --timeout 600 --machine "$1/machine.xml"
        "$1/vm1.xml" "$1/vm2.xml")
    printf '\n$ scripts/with-kvm %s\n' "${command[*]}"
    scripts/with-kvm "${command[@]}" | tee "$2" || die "the run failed"
    (($(grep -cE ' direct +multipath .* 0 +ok$' "$2") == 2)) ||
        die "both guests should be direct and multipath, with no exits"
}

# Two Linux guests share two paths and an FCP channel. They write files, and read them next time.
demo_linux() {
    local guest folder=build/linux-demo
    rm -rf "$folder"
    cp -r configs/linux "$folder"
    scripts/linux-guest --jobs "$folder/jobs" "$folder"
    for guest in vm1 vm2; do
        quietly build/chanvisor volume create "$folder/$guest.ckd" --cylinders 50 --format 4096
    done

    boot_linux "$folder" "$folder/written.log"
    boot_linux "$folder" "$folder/read.log"
    (($(sums_in "$folder/written.log" | cut -d' ' -f2 | sort -u | wc -l) == 4)) ||
        die "there should be four different sums"
    [[ $(sums_in "$folder/read.log") == "$(sums_in "$folder/written.log")" ]] ||
        die "the guests did not read what they had written"
    for guest in vm1 vm2; do
        PATH=$PATH:/usr/sbin:/sbin quietly e2fsck -fn "$folder/$guest.img"
    done
    printf '\nAll four file systems kept their sums, and e2fsck finds %s clean.\n' "$folder/vm?.img"
}
