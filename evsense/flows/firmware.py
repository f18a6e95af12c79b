"""Export the firmware's sources for a user's own project."""

from pathlib import Path

from evsense_firmware.sources import C_FOLDER
from evsense_models.arguments import checked

from ..files.outputs import check_output_folder, write_text

__all__ = ["export_firmware"]


@checked
def export_firmware(output: str | Path) -> list[Path]:
    """Write the C sources of both firmwares, an example and a guide. Returns the files."""
    folder = Path(output)
    check_output_folder(folder)
    sources = [path for path in sorted(C_FOLDER.rglob("*")) if path.suffix in (".c", ".h", ".md")]
    targets = [folder / path.relative_to(C_FOLDER) for path in sources]
    for source, target in zip(sources, targets, strict=True):
        write_text(target, source.read_text("utf-8"), sources)
    return targets
