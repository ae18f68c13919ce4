"""Reads a path from each line, and prints "valid" or the error of Python's parser."""
import ast
import sys
import warnings
from pathlib import Path


def verdict(source: bytes) -> str:
    try:
        ast.parse(source)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        return f"{type(error).__name__}: {str(error)!r}"
    return "valid"


warnings.simplefilter("ignore")
if __name__ == "__main__":
    for path in sys.stdin.read().splitlines():
        print(verdict(Path(path).read_bytes()))
