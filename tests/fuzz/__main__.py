"""Fuzz one parser with atheris: `python -m tests.fuzz TARGET [libFuzzer's flags]`, such as -max_total_time=300.

A find is written to the current folder, or to -artifact_prefix=FOLDER/. Give it in place of the flags to run it again.
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["siterack"], enable_loader_override=False):
    from tests.fuzz.targets import TARGETS

WORDS = (
    "MHz|GHz|dB|dBuV/m|µV/m|dBi|dB/100m|1/m|Frequency|Limit|AF|Gain|S21|Uncertainty|Pol|Vertical|Distance|3 m|Above|"
    "Start|Stop|Interpolation|Linear|Connected|Unit|re|im|1e308|1e-320|1,000|1.000|nan|inf|n/a|-0|null|none"
)


def main(name, *flags):
    target = TARGETS[name]
    with tempfile.TemporaryDirectory() as folder:
        corpus, words = Path(folder, "corpus"), Path(folder, "words")
        corpus.mkdir()
        for index, seed in enumerate(target.seeds()):
            (corpus / str(index)).write_bytes(seed)
        escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in WORDS.split("|"))
        words.write_text("".join(f'"{word}"\n' for word in escaped))
        is_replay = any(not flag.startswith("-") for flag in flags)
        arguments = [name, f"-dict={words}", "-timeout=60", *flags, *([] if is_replay else [str(corpus)])]
        atheris.Setup(arguments, target.check)
        atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
        sys.exit(f"Name one of {', '.join(TARGETS)}.")
    main(*sys.argv[1:])
