#!/bin/sh
# Runs a real Gitea on loopback until it is ended, with an administrator "boss" whose token is in DATA/token.
# usage: gitea.sh DATA HTTP_PORT SSH_PORT      (DATA is an absolute path to an empty folder)
set -e
data=$1
mkdir -p "$data/custom/conf"
cat >"$data/custom/conf/app.ini" <<END
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = $2
ROOT_URL = http://127.0.0.1:$2/
OFFLINE_MODE = true
START_SSH_SERVER = true
SSH_LISTEN_HOST = 127.0.0.1
SSH_DOMAIN = 127.0.0.1
SSH_PORT = $3
BUILTIN_SSH_SERVER_USER = git
SSH_SERVER_HOST_KEYS = $data/host_key
[database]
DB_TYPE = sqlite3
[security]
INSTALL_LOCK = true
[cron.update_checker]
ENABLED = false
END
ssh-keygen -q -t ed25519 -N '' -f "$data/host_key"
cd "$data"
program=$(command -v gitea)
owner=$(id -un)
set --
if [ "$owner" = root ]; then
	# Gitea must not run as root, and another user may not be able to reach the program where it is.
	cp "$program" gitea
	program=$data/gitea
	owner=nobody
	chown -R nobody .
	set -- setpriv --reuid nobody --regid "$(id -g nobody)" --clear-groups
fi
set -- "$@" env -i PATH=/usr/local/bin:/usr/bin:/bin USER="$owner" HOME="$data" GITEA_WORK_DIR="$data" "$program"
"$@" migrate
"$@" admin user create --admin --username boss --password sesame-sesame --email boss@example.org \
	--must-change-password=false
"$@" admin user generate-access-token -u boss --scopes all --raw >token
exec "$@" web
