"""`make bench`: every `bench_*` module's rows, or those of the modules named, as a Markdown table."""

import importlib
import pkgutil
import sys
from pathlib import Path


def main(wanted):
    found = [
        module.name.removeprefix("bench_")
        for module in pkgutil.iter_modules([Path(__file__).parent])
        if module.name.startswith("bench_")
    ]
    if unknown := set(wanted) - set(found):
        sys.exit(f"no benchmark {unknown.pop()!r}; there are: {', '.join(found)}")
    print("| What | Measured | Baseline | Target | Holds |\n|---|---|---|---|---|")
    missed = 0
    for name in wanted or found:
        for *cells, holds in importlib.import_module(f"tests.bench.bench_{name}").rows():
            print(f"| {' | '.join(cells)} | {'yes' if holds else '**no**'} |", flush=True)
            missed += not holds
    return bool(missed)


sys.exit(main(sys.argv[1:]))
