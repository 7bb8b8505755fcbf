"""Generates heliocell/wire/v1 from proto/. With --check, fails if what is there is stale."""

import sys
import tempfile
from importlib.resources import files
from pathlib import Path

from grpc_tools import protoc

ROOT = Path(__file__).parent.parent
TARGET = ROOT / "heliocell/wire/v1"


def generate() -> dict[str, str]:
    protos = sorted(str(path) for path in ROOT.glob("proto/heliocell/v1/*.proto"))
    with tempfile.TemporaryDirectory() as out:
        includes = [f"-I{ROOT / 'proto'}", f"-I{files('grpc_tools') / '_proto'}"]
        outputs = [f"--{kind}_out={out}" for kind in ("python", "pyi", "grpc_python")]
        if protoc.main(["protoc", *includes, *outputs, *protos]):
            sys.exit("protoc failed")
        stubs = {path.name: path.read_text() for path in Path(out, "heliocell/v1").iterdir()}
    return {"__init__.py": '"""Generated from proto/ by `make stubs`."""\n'} | {
        name: text.replace("from heliocell.v1 import", "from heliocell.wire.v1 import")
        for name, text in stubs.items()
        if not name.endswith("_grpc.py") or "Servicer" in text
    }


def main() -> None:
    fresh = generate()
    present = {path.name: path.read_text() for path in TARGET.glob("*.py*")}
    if "--check" in sys.argv:
        stale = sorted(name for name in fresh | present if fresh.get(name) != present.get(name))
        sys.exit(f"Stale stubs: {', '.join(stale)}. Run `make stubs`." if stale else 0)
    for name in present.keys() - fresh.keys():
        (TARGET / name).unlink()
    for name, text in fresh.items():
        (TARGET / name).write_text(text)


if __name__ == "__main__":
    main()
