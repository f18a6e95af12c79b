"""Record what the installed evsense promises, for tests/release to hold every later version to.

Run it once for each release, with that release installed, and commit the folder that it writes:

    python scripts/record_release.py
"""

import sys
from pathlib import Path

import evsense

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from release import command_line, python_surface, records


def main() -> None:
    folder = records.HERE / evsense.__version__
    folder.mkdir(exist_ok=True)
    records.write(folder, "python", python_surface.record(), depth=3)
    records.write(folder, "flags", command_line.record(), depth=2)


if __name__ == "__main__":
    main()
