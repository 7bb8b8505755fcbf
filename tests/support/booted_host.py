"""A host with real systemd and its own network, of which nothing outlives the test."""

import os
import pwd
import secrets
import subprocess
import sys
import sysconfig
from contextlib import contextmanager
from pathlib import Path

from tests.support.processes import PATIENCE_S, child_of, need, program, wait_for

# The test's own folder is here on the booted host.
SHARED = Path("/srv/lab")
_PACKAGES = "/srv/packages"
_PYTHON_VERSION = f"python{sys.version_info.major}.{sys.version_info.minor}"


class BootedHost:
    def __init__(self, init):
        self._enter = [program("nsenter"), "-t", str(init), "-m", "-u", "-i", "-n", "-p", "-C"]

    def run(self, script, status=0):
        """Returns all that the shell script prints. A `status` of None accepts any."""
        done = subprocess.run(
            [*self._enter, "sh", "-c", f"cd {SHARED} && {script}"],
            env={"PATH": "/opt/heliocell/bin:/usr/sbin:/usr/bin", "LANG": "C.UTF-8"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=5 * PATIENCE_S,
        )
        assert status in (None, done.returncode), f"{script}: {done.returncode}\n{done.stdout}"
        return done.stdout

    def lend_packages(self):
        """Begin /opt/heliocell with the tests' own packages, which are the locked ones.

        pip then finds that it has nothing to fetch, as it could not from here.
        """
        self.run(
            "umask 027 && /usr/bin/python3 -m venv --without-pip /opt/heliocell && "
            f"echo {_PACKAGES} > /opt/heliocell/lib/{_PYTHON_VERSION}/site-packages/lent.pth"
        )

    def main_pid(self, daemon):
        return int(self.run(f"systemctl show --value -p MainPID heliocell-{daemon}"))

    def journal(self, daemon="*"):
        return self.run(f"journalctl --sync && journalctl -o cat -u 'heliocell-{daemon}'")


@contextmanager
def booted_host(folder):
    need(os.geteuid() == 0, "root, to boot systemd")
    for name in ("systemd-nspawn", "mosquitto", "findmnt"):
        program(name)
    need(" cgroup2 " in Path("/proc/mounts").read_text(), "cgroup2")
    system_python = Path("/usr/bin/python3").resolve()
    need(system_python.name == _PYTHON_VERSION, f"/usr/bin/python3 to be {_PYTHON_VERSION}")
    may_mount = subprocess.run([program("unshare"), "--mount", "--net", "true"]).returncode == 0
    need(may_mount, "the right to make namespaces")
    name, scratch = f"heliocell-test-{secrets.token_hex(4)}", folder / "overlay"
    scratch.mkdir()
    command = [
        *(program("unshare"), "--mount", "--propagation", "private"),
        *("sh", Path(__file__).with_name("boot_systemd.sh"), scratch, name),
        f"--bind={folder}:{SHARED}:norbind",
        f"--bind-ro={sysconfig.get_path('purelib')}:{_PACKAGES}",
    ]
    before, log = _traces(name, scratch), folder / "boot.log"
    # Its input closes however this process ends, and its own session keeps Ctrl-C from it.
    with log.open("w") as output:
        keeper = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=output, stderr=output, start_new_session=True
        )
    try:
        host = BootedHost(wait_for(lambda: _init_of(keeper, log), "systemd to start"))
        wait_for(lambda: _has_booted(host), "systemd to boot")
        yield host
    finally:
        keeper.stdin.close()
        keeper.wait(PATIENCE_S)
        assert _traces(name, scratch) == before


def _init_of(keeper, log):
    if init := child_of(keeper, lambda child: child.name() == "systemd"):
        return init.pid
    assert keeper.poll() is None, log.read_text()
    return None


def _has_booted(host):
    return host.run("systemctl is-system-running", status=None).strip() in ("running", "degraded")


def _traces(name, scratch):
    """All that the booted host might leave on the real one."""
    places = ("etc", "etc/systemd/system", "opt", "var/lib", "var/cache")
    return {
        "files": [path for place in places for path in Path("/", place).glob("heliocell*")],
        "users": [user for user in pwd.getpwall() if user.pw_name == "heliocell"],
        "cgroups": [top for top, _, _ in os.walk("/sys/fs/cgroup") if top.endswith(name)],
        "is mounted": str(scratch) in Path("/proc/mounts").read_text(),
        "overlay": list(scratch.iterdir()),
    }
