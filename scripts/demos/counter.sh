# shellcheck shell=bash

# Sums up the closing table of a run: grouped guests, direct guests, I/Os and exits.
summarise() {
    awk -v method="$1" '
        $2 ~ /^[0-9a-f]+$/ && $NF == "ok" {
            guests++; ios += $(NF - 2); exits += $(NF - 1)
            grouped += $(NF - 4) == "multipath"; direct += $(NF - 5) == "direct"
        }
        END { printf "%-9s %d of %d     %d of %d  %5d  %5d\n", method, grouped, guests, direct, guests, ios, exits }'
}

# Four guests share two paths and a volume, and each adds 1 to a counter 200 times under reserve.
demo_counter() {
    local method output rows=()
    for method in none simulate S; do
        printf '\n$ build/chanvisor run --method %s --machine %s %s\n' "$method" \
            configs/counter/machine.xml 'configs/counter/vm*.xml'
        output=$(build/chanvisor run --method "$method" --timeout 120 \
            --machine configs/counter/machine.xml configs/counter/vm*.xml) ||
            die "the run failed:"$'\n'"$output"
        printf '%s\n' "$output"
        [[ $(awk '$2 == "counter" { print $3 }' <<<"$output" | sort -n | tail -n 1) == 800 ]] ||
            die "the counter did not end at 800"
        rows+=("$(summarise "$method" <<<"$output")")
    done
    [[ ${rows[2]} =~ ^S\ +4\ of\ 4\ +4\ of\ 4\ +[0-9]+\ +0$ ]] ||
        die "under S, all guests should be grouped and direct: ${rows[2]}"

    printf '\nAll three reached counter 800. What it cost:\n\n'
    printf '%s\n' 'METHOD    MULTIPATH  DIRECT   I/OS  EXITS' \
        "${rows[0]}  the first guest locks the others out of the path group" \
        "${rows[1]}  all are grouped, but every I/O goes through the VMM" \
        "${rows[2]}  all are grouped, and none leaves its guest"
}
