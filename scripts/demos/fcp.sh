# shellcheck shell=bash

# Five guests share one FCP channel, and verify their LUNs while its link drops and returns.
demo_fcp() {
    local output
    printf '\n$ build/chanvisor run --machine configs/fcp/machine.xml %s %s\n' \
        "--event '400ms link 50 down' --event '600ms link 50 up'" 'configs/fcp/vm*.xml'
    output=$(build/chanvisor run --timeout 120 --machine configs/fcp/machine.xml \
        --event '400ms link 50 down' --event '600ms link 50 up' configs/fcp/vm*.xml) ||
        die "the run failed:"$'\n'"$output"
    printf '%s\n' "$output"
    (($(grep -c 'verified [1-9]' <<<"$output") == 5)) || die "not every guest verified its LUN"
    (($(grep -cE ' direct .* 0 +ok$' <<<"$output") == 5)) || die "a guest's I/O left the guest"
    printf '\nFive guests shared one WWPN and one login. All data verified, with no exit for I/O.\n'
}
