"""The folder in which ``cosim`` and ``prove`` leave the waveform of a failure."""

from pathlib import Path

from evsense_models import InputError

from ..files.outputs import check_output_folder
from ..progress import log


def can_keep_waveforms(folder: Path, default: Path) -> bool:
    """Check the folder before the work, and refuse one that the user chose in vain.

    A check that passes writes nothing, so it must still run in a read-only working folder. An
    unwritable ``default`` therefore gets only a notice.
    """
    try:
        check_output_folder(folder)
    except InputError as error:
        if folder != default:
            raise
        log.warning("a failure will leave no waveform: %s", error)
        return False
    return True
