#!/bin/sh
# Installs this host's settings, keys and units, starts its daemons, and checks that they are up.
set -eu
umask 022 # What must be private is made so by name, below.
cd "$(dirname "$0")"

SETTINGS=/etc/heliocell
INCOMING=$SETTINGS/.incoming
PYTHON=/opt/heliocell/bin/python
UNTOUCHED="The settings, keys and daemons of this host are as they were."
USAGE="Usage: ./install.sh [--restart] [--whole-lab] [--wait SECONDS]

Run it as root, after install-software.sh. It fails unless this host's daemons come up.
  --restart       Restart the daemons that are running, for new settings, keys or software.
  --whole-lab     Fail unless the other hosts' daemons and every device are heard too.
  --wait SECONDS  How long the daemons get to find each other, once started. The default is 60."

fail() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

refuse_options() {
  printf 'error: %s\n%s\n' "$1" "$USAGE" >&2
  exit 2
}

read_options() {
  restarts=no scope=this-host wait_s=60
  while [ $# -gt 0 ]; do
    case $1 in
      --restart) restarts=yes ;;
      --whole-lab) scope=whole-lab ;;
      --wait)
        case ${2:-} in '' | *[!0-9]*) refuse_options "--wait needs a whole number." ;; esac
        wait_s=$2
        shift
        ;;
      -h | --help) echo "$USAGE" && exit ;;
      *) refuse_options "$1 is not an option." ;;
    esac
    shift
  done
}

check_host() {
  [ "$(id -u)" = 0 ] || fail "Run this as root."
  [ -d /run/systemd/system ] || fail "This host does not run systemd."
  [ -x /opt/heliocell/bin/heliocell ] ||
    fail "/opt/heliocell has no heliocell. Run ./install-software.sh first."
  "$PYTHON" -I -c 'import testbed.deploy.on_host' 2>/dev/null ||
    fail "/opt/heliocell is damaged, or of an earlier release. Run ./install-software.sh first."
  for file in host.json systemd/heliocell.target; do
    [ -e "$file" ] || fail "This folder has no $file. Copy it again."
  done
  # A folder that was copied over an earlier one may have units that are no longer wanted.
  units=$(sed -n 's/^Wants=//p' systemd/heliocell.target)
  for unit in $units; do
    [ -e "systemd/$unit" ] || fail "This folder has no systemd/$unit. Copy it again."
  done
  if is_wanted heliocell-broker.service; then
    command -v mosquitto >/dev/null || fail "This host runs the broker. Install Mosquitto."
  fi
  cmp -s software/fingerprint /opt/heliocell/fingerprint ||
    echo "/opt/heliocell was not installed from this folder. ./install-software.sh would do that."
}

is_wanted() {
  case " $units " in *" $1 "*) return 0 ;; *) return 1 ;; esac
}

# The new files are put beside the old ones, and tried there as the daemons' own user.
stage_files() {
  id heliocell >/dev/null 2>&1 || useradd --system --user-group --shell /usr/sbin/nologin heliocell
  install -d -m 750 -g heliocell $SETTINGS
  rm -rf $INCOMING
  trap 'rm -rf $INCOMING' EXIT
  install -d -m 750 $INCOMING $INCOMING/keys
  for each in host.json scenario.toml mosquitto.conf files keys; do
    [ ! -e $each ] || cp -RL $each $INCOMING/
  done
  chown -R root:heliocell $INCOMING
  chmod -R u=rwX,g=rX,o= $INCOMING
  chown -R heliocell $INCOMING/keys
  chmod -R go= $INCOMING/keys
  as_daemon "$PYTHON" -I -c 'import testbed.deploy.on_host' ||
    fail "The user heliocell cannot run $PYTHON. Run ./install-software.sh. $UNTOUCHED"
  as_daemon "$PYTHON" -I -m testbed.deploy.on_host.preflight $INCOMING || fail "$UNTOUCHED"
}

as_daemon() {
  (cd $SETTINGS && XDG_CACHE_HOME=/var/cache runuser -u heliocell -- "$@")
}

# Daemons that have moved to another host leave no unit or key here.
replace_files() {
  for path in /etc/systemd/system/heliocell-*.service; do
    if [ -e "$path" ] && ! is_wanted "${path##*/}"; then
      systemctl stop "${path##*/}"
      rm "$path"
    fi
  done
  [ ! -e $INCOMING/files ] || cp -a $INCOMING/files $SETTINGS/
  for each in host.json scenario.toml mosquitto.conf; do
    [ ! -e $INCOMING/$each ] || mv $INCOMING/$each $SETTINGS/
  done
  trap - EXIT # Were this cut short, the folder would hold the only keys on this host.
  [ ! -e $SETTINGS/keys ] || mv $SETTINGS/keys $INCOMING/old-keys
  mv $INCOMING/keys $SETTINGS/
  rm -rf $INCOMING
  for unit in heliocell.target $units; do
    install -m 644 "systemd/$unit" /etc/systemd/system/
  done
  systemctl daemon-reload
  systemctl --quiet enable heliocell.target
}

start_daemons() {
  if [ $restarts = yes ]; then
    systemctl stop heliocell.target $units
  elif [ -n "$units" ] && systemctl --quiet is-active $units; then
    echo "Daemons that are running keep their settings and software. --restart would renew those."
    # But the broker rereads who may use which topic, and drops no connection.
    if systemctl --quiet is-active heliocell-broker.service; then
      systemctl reload heliocell-broker.service
    fi
  fi
  echo "Starting the daemons. The first start of a release may compile for half a minute."
  # A failure is left to the check that follows, which shows its cause.
  systemctl start heliocell.target $units 2>/dev/null || true
}

PATH=$PATH:/usr/sbin:/sbin
read_options "$@"
check_host
stage_files
replace_files
start_daemons
# gRPC would log each failed handshake, which the check reports once.
GRPC_VERBOSITY=NONE exec "$PYTHON" -I -m testbed.deploy.on_host.watch $SETTINGS $scope "$wait_s"
