"""Downloading monthly files from the BSRN archive, with the account's name and password kept out of every error."""

import ftplib
import os
import socket
import warnings
from pathlib import Path

import pandas as pd

from qbench.data.solar.stations import Station, archive_code
from qbench.errors import MissingData, UserError

CREDENTIAL_VARIABLES = ("BSRN_USERNAME", "BSRN_PASSWORD")
TIMEOUT_SECONDS = 60.0


def require_credentials() -> None:
    """Refuse to go on unless the environment holds the name and password of a BSRN account."""
    unset = [name for name in CREDENTIAL_VARIABLES if not os.environ.get(name)]
    if unset:
        raise UserError(
            f"The BSRN archive needs an account: set {' and '.join(unset)} in the environment.\n"
            "Accounts are free: https://bsrn.awi.de/data/conditions-of-data-release/"
        )


def download_month(station: Station, month: pd.Period, folder: Path) -> Path | None:
    """Save one month's file in `folder`, unchecked. None if the archive has no such file."""
    path = folder / f"{archive_code(station).lower()}{month.strftime('%m%y')}.dat.gz"
    failure = _attempt_download(station, month, folder)
    # pvlib saves before it parses, and our own reader says better what is wrong with a file that arrived.
    if path.is_file():
        return path
    if failure:
        raise MissingData(f"Could not get {path.name} from the BSRN archive: {failure}.")
    return None


def _attempt_download(station: Station, month: pd.Period, folder: Path) -> str | None:
    """Try the download, and return what went wrong, if anything.

    The fault is returned and not raised, because the original error and its frames hold the credentials.
    """
    from pvlib.iotools import get_bsrn

    # pvlib has no timeout option, and a silent server would hang it for ever.
    usual_timeout = socket.getdefaulttimeout()
    socket.setdefaulttimeout(TIMEOUT_SECONDS)
    try:
        with warnings.catch_warnings(action="ignore"):
            get_bsrn(
                archive_code(station),
                month.start_time,
                month.start_time,
                *(os.environ[name] for name in CREDENTIAL_VARIABLES),
                logical_records=(),
                save_path=str(folder),
            )
    except Exception as error:
        return _explain(error)
    finally:
        socket.setdefaulttimeout(usual_timeout)
    return None


def _explain(error: Exception) -> str | None:
    """Say why a download failed, without quoting the error: a server's reply may repeat what it was sent."""
    if isinstance(error, ftplib.error_perm):
        if str(error).startswith("550"):  # no such file
            return None
        return "it refused the account. Check BSRN_USERNAME and BSRN_PASSWORD"
    if isinstance(error, KeyError):
        return "it has no folder for this station"
    if isinstance(error, ValueError):
        return "BSRN_USERNAME or BSRN_PASSWORD holds a line break or another character that FTP cannot send"
    return f"the connection failed ({type(error).__name__}). Check that this network allows FTP, and try again"
