# bash completion for mr and vcsh. Each program lists its own candidates, or asks for paths.

_myrepos() {
	local word words=() current=${2#[\'\"]}
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		# bash makes a word of the = in --option=value.
		[ "$word" = = ] || words+=("${word/#\~\//$HOME/}")
	done
	# It also starts a new word after a colon, as in :dirty.
	local before=${COMP_LINE:0:COMP_POINT} colon=
	if [[ ${before%"$2"} == *: ]]; then
		colon=:
		[ "${words[${#words[@]} - 1]}" != : ] || unset "words[${#words[@]}-1]"
	fi

	COMPREPLY=()
	while IFS= read -r word; do
		if [ "$word" = '<paths>' ]; then
			compopt -o default 2>/dev/null
		elif [[ ${before%"$2"} == *[\'\"] ]]; then
			COMPREPLY+=("$word")
		else
			COMPREPLY+=("$(printf %q "${word#"$colon"}")")
		fi
	done < <(command "${1##*/}" --internal complete "${words[@]}" "$colon$current" 2>/dev/null </dev/null)
}

complete -F _myrepos mr vcsh
