"""The wheel and the lock that a deployment carries."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from testbed.deploy.wheel import pack_running_code
from tests.support.deployments import ONE_HOST, deploy
from tests.support.paths import ROOT


def code_in(wheel):
    """With its commands, but not the metadata that an installer or a build tool words."""
    with zipfile.ZipFile(wheel) as archive:
        return {
            name: archive.read(name)
            for name in archive.namelist()
            if ".dist-info/" not in name or name.endswith(("entry_points.txt", "LICENSE"))
        }


@pytest.mark.slow
def test_a_clone_and_an_installed_wheel_both_deploy_the_code_that_a_build_gives(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    [built] = tmp_path.glob("*.whl")
    packed = pack_running_code()
    assert packed.name == built.name and code_in(io.BytesIO(packed.content)) == code_in(built)
    assert pack_running_code() == packed

    site = tmp_path / "site"
    install = ["pip", "install", "--no-deps", "--no-index", "--target", site, built]
    subprocess.run([sys.executable, "-m", *install], check=True)
    (site / "bsc/__init__.py").write_text("# Mended on the spot.\n")
    deploy(tmp_path, ONE_HOST, {}, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})
    expected = code_in(built) | {"bsc/__init__.py": b"# Mended on the spot.\n"}
    assert code_in(tmp_path / "out/hosts/only/software" / built.name) == expected


@pytest.mark.slow
def test_the_compose_image_is_built_from_the_lock_and_one_wheel(tmp_path):
    out, earlier = tmp_path / "out", "compose/software/heliocell-0.0.1-py3-none-any.whl"
    (out / earlier).parent.mkdir(parents=True)
    (out / earlier).touch()
    (out / "written.json").write_text(json.dumps([earlier]))
    deploy(tmp_path, ONE_HOST, {})
    [wheel] = out.glob("compose/**/*.whl")
    assert wheel.read_bytes() == (out / "hosts/only/software" / wheel.name).read_bytes()
    steps = (out / "compose/Dockerfile").read_text()
    copied = re.findall(r"^COPY (\S+)", steps, re.MULTILINE)
    assert copied == ["software/requirements.lock", f"software/{wheel.name}"]
    assert (out / "compose" / copied[0]).read_text() == (
        ROOT / "deploy/locks/full.lock"
    ).read_text()
    assert steps.count("pip install") == steps.count("--no-deps") == 2
    assert (out / "compose/.dockerignore").read_text().endswith("\n*\n!software\n")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("deploy/locks/light.lock", "rich==", "rich==0.", "light.lock has rich==0."),
        ("deploy/locks/full.lock", "pandas==", "# ", "full.lock lacks pandas"),
        ("deploy/locks/light.in", "typer", "", "light.lock has shellingham, which nothing needs"),
    ],
)
def test_make_check_notices_a_lock_that_has_drifted(tmp_path, file, old, new, message):
    for folder in (".ci", "deploy/locks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name in ("pyproject.toml", "requirements.lock"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / file).write_text((ROOT / file).read_text().replace(old, new))
    check = [sys.executable, tmp_path / ".ci/locks.py"]
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 1 and message in done.stderr
