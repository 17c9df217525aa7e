# Sources vcsh's config files and overlays. shim.rs defines vcsh_source and the other vcsh_* names.
# shellcheck shell=sh disable=SC2154,SC2317

info() { printf 'vcsh: info: %s\n' "$*"; }
error() { printf 'vcsh: error: %s\n' "$*" >&2; }
fatal() { printf 'vcsh: fatal: %s\n' "$1" >&2; exit "${2:-1}"; }
verbose() { [ -z "${VCSH_VERBOSE-}" ] || printf 'vcsh: verbose: %s\n' "$*" >&2; }
debug() { [ -z "${VCSH_DEBUG-}" ] || printf 'vcsh: debug: %s\n' "$*" >&2; }

# A file need not export a setting for it to count.
vcsh_export() {
	export VCSH_BASE VCSH_REPO_D VCSH_HOOK_D VCSH_OVERLAY_D VCSH_GITIGNORE VCSH_GITATTRIBUTES
	export VCSH_EXCLUDE VCSH_WORKTREE VCSH_VERBOSE VCSH_DEBUG VCSH_COMMAND VCSH_REPO_NAME
	[ "$XDG_CONFIG_HOME" = "$HOME/.config" ] || export XDG_CONFIG_HOME
}

vcsh_call() {
	vcsh_export
	# An overlay may pass on the words that it was given, which start with the command's.
	vcsh_called=$1
	shift
	if [ "$*" = "$(eval "set -- $vcsh_given"; printf %s "$*")" ]; then eval "set -- $vcsh_rest"; fi
	"$vcsh_self" --internal "$vcsh_called" "$@" || { VCSH_COMMAND_RETURN_CODE=$?; return "$VCSH_COMMAND_RETURN_CODE"; }
}

vcsh_config() { if [ -f "$1" ] && [ -r "$1" ]; then vcsh_source "$1"; fi; }

: "${XDG_CONFIG_HOME:=$HOME/.config}"
VCSH_COMMAND=$vcsh_command
unset VCSH_REPO_NAME VCSH_DIRECTORY VCSH_COMMAND_RETURN_CODE
[ -z "$vcsh_name" ] || VCSH_REPO_NAME=$vcsh_name
vcsh_config /etc/vcsh/config
vcsh_config "$XDG_CONFIG_HOME/vcsh/config"
[ -z "$vcsh_given_config" ] || vcsh_source "$vcsh_given_config"
[ -z "$vcsh_name" ] || vcsh_config "$XDG_CONFIG_HOME/vcsh/config.d/$vcsh_name"
vcsh_export

: "${VCSH_OVERLAY_D:=$XDG_CONFIG_HOME/vcsh/overlays-enabled}"
set --
for vcsh_file in "$VCSH_OVERLAY_D/$vcsh_command"* "$VCSH_OVERLAY_D/$vcsh_name.$vcsh_command"*; do
	if [ -f "$vcsh_file" ] && [ -r "$vcsh_file" ]; then set -- "$@" "$vcsh_file"; fi
done
if [ $# = 0 ]; then
	eval "exec \"\$vcsh_self\" --internal configured $vcsh_arguments"
fi

vcsh_settings=$(eval "\"\$vcsh_self\" --internal settings $vcsh_arguments") || exit
eval "$vcsh_settings"
for vcsh_function in $vcsh_commands; do
	eval "$vcsh_function() { vcsh_call $vcsh_function \"\$@\"; }"
done
vcsh_hook() {
	vcsh_export
	"$vcsh_self" --internal "$@" || exit
}
hook() { vcsh_hook hook "$1"; }
hook_global() { vcsh_hook hook_global "$1"; }
hook_repo() { vcsh_hook hook_repo "$1"; }
use() {
	[ -d "${GIT_DIR-}" ] || fatal "there is no repository '${VCSH_REPO_NAME-}'" 12
	export GIT_DIR VCSH_DIRECTORY="$VCSH_REPO_NAME"
}

for vcsh_file; do
	info "sourcing '$vcsh_file'"
	vcsh_source "$vcsh_file"
done
hook pre-command
eval "$vcsh_command $vcsh_given"
hook post-command
exit "${VCSH_COMMAND_RETURN_CODE:-0}"
