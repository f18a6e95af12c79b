"""Where the record of each release is kept, and how its tables are written."""

import json
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/python.json"))


def read(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def write(release, name, table, depth):
    """Write nested dictionaries as JSON, with one line for each entry ``depth`` levels down."""

    def text(value, level):
        if level == depth or not isinstance(value, dict) or not value:
            return json.dumps(value, ensure_ascii=False)
        lines = [
            f"{' ' * (level + 1)}{json.dumps(k)}: {text(v, level + 1)}" for k, v in value.items()
        ]
        return "{\n" + ",\n".join(lines) + "\n" + " " * level + "}"

    (release / f"{name}.json").write_text(text(table, 0) + "\n", encoding="utf-8")


def breaks(recorded, current, path=""):
    """List each entry of nested dictionaries that is gone or has changed. New entries pass."""
    found = []
    for key, before in recorded.items():
        where = f"{path}{key}"
        if key not in current:
            found.append(f"{where} is gone")
        elif isinstance(before, dict) and isinstance(current[key], dict):
            found += breaks(before, current[key], f"{where}: ")
        elif current[key] != before:
            found.append(f"{where} is {current[key]!r}, and was {before!r}")
    return found


def assert_none(found):
    assert not found, "\n".join(found)
