"""Find a Liberty library by its path or its name."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from evsense_hdl.synthesis import Library
from evsense_hdl.synthesis.liberty import LibertyFile, read_liberty_file
from evsense_models import InputError
from evsense_models.host import cache_root

from ...download import fetch
from ...progress import log


class Published(NamedTuple):
    """An open library, pinned to one version."""

    url: str
    sha256: str


LIBRARIES = {
    # IHP's SG13G2 at its typical corner, under the Apache-2.0 licence.
    "ihp-sg13g2": Published(
        "https://raw.githubusercontent.com/IHP-GmbH/IHP-Open-PDK/"
        "5cccb161f7492697cfa52eb14dc03beb00bdca9e/ihp-sg13g2/libs.ref/sg13g2_stdcell/lib/"
        "sg13g2_stdcell_typ_1p20V_25C.lib",
        "7677a8918689f452e80405ad16a83e744709342574f2aedcc507c2758986b396",
    ),
}


def find_library(liberty: str | Path | Sequence[str | Path]) -> Library:
    """Read a library from a file or by its name, or from several files."""
    given = [liberty] if isinstance(liberty, str | os.PathLike) else liberty
    return Library([_find_file(each) for each in given])


def _find_file(liberty: str | Path) -> LibertyFile:
    """Read a file; or a named library, from ``EVSENSE_DATA``, the cache or its publisher."""
    if Path(liberty).is_file():
        return read_liberty_file(liberty)
    if (published := LIBRARIES.get(str(liberty))) is None:
        raise InputError(f"{liberty} is no file. Name a Liberty file, or {', '.join(LIBRARIES)}")
    name = Path("liberty", published.url.rpartition("/")[2])
    data = os.environ.get("EVSENSE_DATA")
    if data and (data / name).is_file():
        library = read_liberty_file(data / name)
        if library.sha256 != published.sha256:
            log.warning(
                "%s is not the pinned version of %s, so figures may differ", data / name, liberty
            )
        return library
    path = fetch(published.url, cache_root() / name, sha256=published.sha256)
    library = read_liberty_file(path)
    if library.sha256 != published.sha256:
        raise InputError(f"{path} is not the pinned version of {liberty}. Delete it and run again")
    return library
