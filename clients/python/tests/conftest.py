import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]

os.environ.setdefault("EINPATH_COMMAND", str(ROOT / "lib" / "node" / "cli.js"))
# quimb would otherwise spend its import compiling functions that no test calls.
os.environ["NUMBA_DISABLE_JIT"] = "1"
