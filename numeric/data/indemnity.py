"""Load the 1500 US indemnity losses of Frees and Valdez (1998).

They come from the R package copula, which is under the GPL, and are not shipped with symloss. They
are read from the user's copy or downloaded, and in either case checked against a SHA-256 hash.
"""

import hashlib
import os

import numpy as np

from symloss.numeric.data.claims import read_claims

_COMMIT = "1251bec7d5eb868a01e417aeb0d11b58a36f9911"
URL = f"https://raw.githubusercontent.com/cran/copula/{_COMMIT}/data/loss.tab.gz"
FILE_SHA256 = "896ebae6715a3aaa3f35a607b1f072da5285ac55bdac1cb405f79412e0442e8c"
# Of the sorted losses as little-endian doubles, so that a copy in any format is recognised.
_LOSSES_SHA256 = "0e34366da76e42679a702ce273212f3febdf8d75791522b21afa5c11ebb4582a"


def load_indemnity(path: str | os.PathLike[str] | None = None) -> np.ndarray:
    r"""The ground-up losses that the paper fits with deductible 500 and limit 100000.

    Parameters
    ----------
    path : path, optional
        A copy with a column "loss", in any format that `read_claims` takes. Without it, the file is
        downloaded once into the user's cache, which needs the extra `symloss[data]`.

    Returns
    -------
    numpy.ndarray
        The 1500 losses, in dollars.

    Raises
    ------
    ValueError
        If the file holds any other losses.

    Examples
    --------
    >>> from symloss.numeric import load_indemnity
    >>> len(load_indemnity())  # doctest: +SKIP
    1500

    Other data are not taken for these:

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "other.csv")
    ...     _ = path.write_text("loss\n500\n900\n")
    ...     load_indemnity(path)
    Traceback (most recent call last):
    ValueError: the 2 losses in ... are not the 1500 indemnity losses of Frees and Valdez, ...
    """
    path = _download() if path is None else path
    losses = read_claims(path, "loss")
    if hashlib.sha256(np.sort(losses).astype("<f8").tobytes()).hexdigest() != _LOSSES_SHA256:
        raise ValueError(
            f"the {len(losses)} losses in {path} are not the 1500 indemnity losses of Frees and "
            f"Valdez, which are at {URL}"
        )
    return losses


def _download() -> str:
    try:
        import pooch
    except ImportError as error:
        raise ImportError(
            "downloading the indemnity data needs pooch: install symloss[data], "
            f"or give the path of a copy of {URL}"
        ) from error
    try:
        return pooch.retrieve(
            URL, f"sha256:{FILE_SHA256}", fname="loss.tab.gz", path=pooch.os_cache("symloss")
        )
    except OSError as error:
        raise OSError(f"cannot download {URL}; give the path of a copy instead: {error}") from error
