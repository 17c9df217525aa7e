# Source this in bash or zsh to keep `mr --cached status` fresh: it saves the status of a repository
# whenever cd, pushd or popd leaves it, and when the shell exits. MR_CACHE_STATUS_QUIET silences it.
# shellcheck shell=bash

# Prints the repository that the folder $1 is in, if any.
_mr_cache_repository() (
	builtin cd -- "$1" >/dev/null 2>&1 || exit 0
	command mr -j1 -n -f -S all --no-print-action --no-print-subdir --no-print-footer list 2>/dev/null </dev/null | sed 1q
)

# Refreshes the repository of the folder $1, unless the folder $2 is in the same one.
_mr_cache_leave() {
	# A `cd` in a subshell, as in $(cd x && pwd), has not moved the user anywhere.
	[ "${BASH_SUBSHELL:-${ZSH_SUBSHELL:-0}}" = 0 ] && [ "$1" != "$2" ] || return 0
	local left
	left=$(_mr_cache_repository "$1")
	[ -n "$left" ] || return 0
	[ -z "$2" ] || [ "$left" != "$(_mr_cache_repository "$2")" ] || return 0
	[ -n "${MR_CACHE_STATUS_QUIET-}" ] || printf 'mr: caching the status of %s\n' "$left" >&2
	(builtin cd -- "$1" && command mr -j1 -n -q -S all --top --cache status) >/dev/null 2>&1 </dev/null || :
}

_mr_cache_exit() { _mr_cache_leave "$PWD" ''; }

if [ -n "${ZSH_VERSION-}" ]; then
	_mr_cache_moved() { _mr_cache_leave "$OLDPWD" "$PWD"; }
	autoload -Uz add-zsh-hook
	add-zsh-hook chpwd _mr_cache_moved
	add-zsh-hook zshexit _mr_cache_exit
else
	_mr_cache_move() {
		local from=$PWD
		builtin "$@" || return
		_mr_cache_leave "$from" "$PWD"
	}
	cd() { _mr_cache_move cd "$@"; }
	pushd() { _mr_cache_move pushd "$@"; }
	popd() { _mr_cache_move popd "$@"; }

	# Adds to the exit trap that is already there, whose text is the third word that `trap -p` prints.
	_mr_cache_trap() {
		# shellcheck disable=SC2064
		case ${3-} in *_mr_cache_exit*) ;; *) trap "${3-:}"$'\n_mr_cache_exit' EXIT ;; esac
	}
	eval "_mr_cache_trap $(trap -p EXIT)"
fi
