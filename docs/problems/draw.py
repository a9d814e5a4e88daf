"""Run the worked problems, and keep the pictures that they save: python docs/problems/draw.py [PAGE...]"""

import contextlib
import doctest
import shutil
import sys
import tempfile
from pathlib import Path

PROBLEMS = Path(__file__).resolve().parent

if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or sorted(PROBLEMS.glob("*.md")):
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            if doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed:
                sys.exit(f"{page.name} no longer gives what it prints. Correct the page first.")
            for picture in Path().glob("*.png"):
                print(shutil.copy(picture, PROBLEMS.parent / "images"))
