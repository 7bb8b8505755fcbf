#!/bin/sh
# Installs heliocell in /opt/heliocell, or upgrades it there. Run it as root, before install.sh.
# Its arguments go to pip. On a host with no network, give --no-index --find-links FOLDER.
set -eu
umask 022 # The daemons run as another user, who must be able to read all of this.
software="$$(dirname "$$0")/software"
wheel="$$software/$wheel"
prefix=$${HELIOCELL_PREFIX:-/opt/heliocell}
python=$${HELIOCELL_PYTHON:-/usr/bin/python3}

fail() {
  printf 'error: %s\n' "$$*" >&2
  exit 1
}

pip() {
  "$$prefix/bin/python" -I -m pip --disable-pip-version-check --no-cache-dir "$$@"
}

for file in "$$wheel" "$$software/requirements.lock" "$$software/fingerprint"; do
  [ -r "$$file" ] || fail "Cannot read $$file. Copy this host's folder again."
done
if ! mkdir -p "$$prefix" || [ ! -w "$$prefix" ]; then
  fail "Cannot write to $$prefix. Run this as root."
fi

if ! pip --version >/dev/null 2>&1; then
  "$$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    fail "$$python is not Python 3.11 or later. Name one that is in HELIOCELL_PYTHON."
  "$$python" -m venv "$$prefix" || fail "Cannot make $$prefix. On Debian, install python3-venv."
fi

# pip fetches every package before it replaces any, so a failed download changes nothing.
pip install --quiet --no-deps --requirement "$$software/requirements.lock" "$$@" ||
  fail "pip could not install the packages that heliocell needs. Its reason is above."
# The code may have changed while its version number has not.
pip install --quiet --no-deps --no-index --force-reinstall "$$wheel"
cp "$$software/fingerprint" "$$prefix/fingerprint"
chmod -R go+rX "$$prefix/" # An earlier install may have been made under a strict umask.
echo "$$prefix holds the $install install of heliocell, in $$(du -s -B 1000000 "$$prefix/" | cut -f1) MB."
