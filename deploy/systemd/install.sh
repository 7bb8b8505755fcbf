#!/bin/sh
# Run as root on this host, with heliocell installed in /opt/heliocell. Run it again to update.
set -eu
cd "$$(dirname "$$0")"
id heliocell >/dev/null 2>&1 || useradd --system --user-group --shell /usr/sbin/nologin heliocell

# Daemons that have moved to another host leave no unit or key here.
for unit in /etc/systemd/system/heliocell-*.service; do
  if [ -e "$$unit" ] && [ ! -e "systemd/$${unit##*/}" ]; then
    systemctl stop "$${unit##*/}"
    rm "$$unit"
  fi
done
rm -rf /etc/heliocell/keys

install -d -m 750 -g heliocell /etc/heliocell
for each in scenario.toml mosquitto.conf files keys; do
  [ ! -e "$$each" ] || cp -R "$$each" /etc/heliocell/
done
[ ! -e /etc/heliocell/keys ] || chown -R heliocell: /etc/heliocell/keys
install -m 644 systemd/* /etc/systemd/system/
systemctl daemon-reload
systemctl enable heliocell.target
# Running daemons are left alone, so that you can restart only those whose settings changed.
systemctl start heliocell.target
# The broker rereads who may use which topic, and drops no connection.
[ ! -e systemd/heliocell-broker.service ] || systemctl reload heliocell-broker.service || true
