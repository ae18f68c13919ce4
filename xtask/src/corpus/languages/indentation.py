"""Asks Python's parser about its standard library, and about copies with one line's indentation changed.

Usage: indentation.py FOLDER. The copies are written there. Prints a verdict and a path on each line.
"""
import random
import sys
import sysconfig
from pathlib import Path

from judge import verdict


def shifted(source: bytes, rng: random.Random) -> bytes:
    lines = source.split(b"\n")
    at = rng.randrange(len(lines))
    line = lines[at]
    lines[at] = rng.choice([b" " + line, b"    " + line, line.lstrip(), line.replace(b" ", b"", 1), line.replace(b" " * 8, b"\t", 1)])
    return b"\n".join(lines)


def main() -> None:
    rng = random.Random(1)
    for number, path in enumerate(sorted(Path(sysconfig.get_path("stdlib")).rglob("*.py"))):
        source = path.read_bytes()
        if "site-packages" in path.parts or verdict(source) != "valid":
            continue
        print("valid", path)
        copy = Path(sys.argv[1], f"{number}-{path.name}")
        copy.write_bytes(shifted(source, rng))
        if verdict(copy.read_bytes()).startswith(("IndentationError", "TabError")):
            print("indentation", copy)


main()
