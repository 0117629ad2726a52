import sys
from importlib import import_module
from pathlib import Path

for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
    if path.stem in (sys.argv[1:] or [path.stem]):
        module = import_module(f"benchmarks.{path.stem}")
        if hasattr(module, "main"):
            print(f"\n{module.__doc__}")
            module.main()
