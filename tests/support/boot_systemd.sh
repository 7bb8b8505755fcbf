#!/bin/sh
# Boots this machine's own system on a throwaway overlay, and keeps it until standard input closes.
# Arguments: an empty folder, a name for its cgroup, and further options for systemd-nspawn.
#
# It must be started in a new mount namespace. Every mount below is then seen by nobody else, and
# goes with the last process. The cgroup is the one thing that has to be removed.
set -eu
scratch=$1 name=$2
shift 2
if [ "$(readlink /proc/self/ns/mnt)" = "$(readlink /proc/$PPID/ns/mnt)" ]; then
  echo "Start this under: unshare --mount --propagation private" >&2
  exit 1
fi

mount -t tmpfs tmpfs "$scratch"
cd "$scratch"
mkdir changes work root
mount -t overlay -o lowerdir=/,upperdir=changes,workdir=work overlay root
# Nothing is mounted below the overlay yet. It must start none of this machine's own services.
# Under chroot, no symbolic link can lead out to the real files.
chroot root sh -c 'rm -rf --one-file-system /etc/systemd/system/* /etc/rc?.d /etc/fstab \
  /etc/heliocell /opt/heliocell /var/lib/heliocell /var/cache/heliocell /var/log/journal'

mount -t tmpfs tmpfs /run
# A new mount of cgroup2 would change that file system's options for the whole machine.
mount --bind "$(findmnt --types cgroup2 --first-only --noheadings --output TARGET)" /sys/fs/cgroup
group=/sys/fs/cgroup$(sed -n 's/^0:://p' /proc/self/cgroup)/$name

remove_group() {
  # It may not have joined the group yet.
  kill -KILL $! 2>/dev/null || true
  wait
  echo 1 >"$group/cgroup.kill"
  until grep -q 'populated 0' "$group/cgroup.events"; do sleep 0.1; done
  find "$group" -depth -type d -exec rmdir {} +
}

mkdir "$group"
if [ ! -e "$group/cgroup.kill" ]; then
  rmdir "$group"
  echo "This needs Linux 5.14 or later, which can end a whole cgroup." >&2
  exit 1
fi
trap remove_group EXIT
trap exit HUP INT TERM
(
  echo 0 >"$group/cgroup.procs"
  exec systemd-nspawn --boot --directory=root --machine=lab --private-network --register=no \
    --keep-unit --link-journal=no --resolv-conf=off --timezone=off --console=pipe "$@" </dev/null
) &
read -r _ || true
