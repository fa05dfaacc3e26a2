# Bash completion for chanvisor. It reads the program's --help, so it knows every command and option.

# The first words of the indented lines below a heading.
_chanvisor_below() {
    sed -n "/$1\$/,/^\$/ s/^  \([a-z][^ ]*\).*/\1/p" <<<"$2"
}

# The words that may follow those given, in the actions that ctl lists. Capitals stand for any word.
_chanvisor_actions() {
    local help=$1 action given i
    shift
    given=("$@")
    sed -n '/actions:$/,/^$/ s/^  //p' <<<"$help" | while read -ra action; do
        for i in "${!given[@]}"; do
            [[ ${action[i]-} == "${given[i]}" || ${action[i]-} =~ ^[A-Z] ]] || continue 2
        done
        [[ ${action[$#]-} =~ ^[a-z] ]] && echo "${action[$#]}"
    done
}

_chanvisor() {
    local current=${COMP_WORDS[COMP_CWORD]} command=("$1") operands=() help word option='' words=''

    help=$("$1" --help 2>/dev/null)
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ $help == *$'\nCommands:\n'* ]]; then
            [[ $word == help ]] && continue
            command+=("$word")
            help=$("${command[@]}" --help 2>/dev/null) || return 0
        elif [[ $option ]]; then
            [[ $word == = ]] || option=''
        elif [[ $word == --* ]]; then
            [[ $help == *" $word="* ]] && option=$word
        else
            operands+=("$word")
        fi
    done
    [[ $option && $current == = ]] && current=''

    if [[ $help == *$'\nCommands:\n'* ]]; then
        words="$(_chanvisor_below Commands: "$help") --help"
        ((${#command[@]} > 1)) || words+=' --version'
    elif [[ $option == --engine ]]; then
        words='auto kvm soft'
    elif [[ $option == --method ]]; then
        words=$(sed -n 's/^  --method=.*: //p' <<<"$help" | tr -d ,)
    elif [[ $option ]]; then
        return 0
    elif [[ $current == -* ]]; then
        words=$(sed -n 's/^  \(-., \)\?\(--[a-z-]*\).*/\2/p' <<<"$help")
    elif [[ ${command[1]} == ctl ]]; then
        words=$(_chanvisor_actions "$help" "${operands[@]}" | sort -u)
    else
        words=$(sed -n 's/^[A-Z].* or one of: //p' <<<"$help" | tr -d ,)
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

# Where it offers nothing, bash offers files.
complete -o default -F _chanvisor chanvisor
