"""Where the files are that tests read."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
DATA, EXAMPLES = ROOT / "tests/data", ROOT / "docs/examples"
SHARED = ROOT.parent / "shared"  # Outside the project, and not always there.
