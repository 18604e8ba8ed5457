"""Download a public dataset from PhysioNet, file by file, checking each against its published SHA-256."""

import os
import re
import time
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path
from urllib.parse import quote

import requests
from requests.adapters import HTTPAdapter, Retry

from pcgcore.errors import FormatError, PcgError
from pcgcore.formats.archives import safe_path
from pcgcore.formats.checksums import CHECKSUMS, file_digest, read_checksums
from pcgcore.parallel.pool import Progress, silent

_PHYSIONET_CITATION = "Goldberger et al. 2000, PhysioBank, PhysioToolkit, and PhysioNet, Circulation 101(23):e215-e220"
_LICENCE = "Open Data Commons Attribution License v1.0"
_DEFAULT_SERVER = "https://physionet.org/files"
_ATTEMPTS = 4  # for each file
_FILES_AT_ONCE = 4
_TIMEOUT_S = 30


@dataclass(frozen=True)
class PublicDataset:
    """A dataset that can be fetched from PhysioNet."""

    title: str
    folder: str  # under https://physionet.org/files
    wanted_files: str  # a regular expression for their paths within the folder
    citation: str
    licence: str = _LICENCE

    @property
    def terms(self) -> str:
        """Two sentences, on its licence and on what to cite."""
        page = f"https://physionet.org/content/{self.folder}/"
        return f"Licence: {self.licence}; see {page}. Cite {self.citation}, and {_PHYSIONET_CITATION}."


PUBLIC = {
    "physionet2016": PublicDataset(
        "PhysioNet/CinC Challenge 2016: 3,240 heart sounds",
        "challenge-2016/1.0.0",
        r"training-[a-f]/[^/]+|annotations/(hand_corrected/.+|updated/.+\.csv|[^/]+\.csv)",
        "Liu et al. 2016, An open access database for the evaluation of heart sound algorithms, Physiol. Meas. 37(12)",
    ),
    "circor": PublicDataset(
        "CirCor DigiScope: heart sounds of 942 children",
        "circor-heart-sound/1.0.3",
        r"training_data/[^/]+|LICENSE\.txt",
        "Oliveira et al. 2022, The CirCor DigiScope Phonocardiogram Dataset, doi:10.13026/tshs-mw03",
    ),
    "mitdb": PublicDataset(
        "MIT-BIH Arrhythmia Database: 48 half-hour ECGs",
        "mitdb/1.0.0",
        r"\d{3}\.(hea|dat|atr)",
        "Moody and Mark 2001, The impact of the MIT-BIH Arrhythmia Database, IEEE Eng. Med. Biol. 20(3)",
    ),
}


def find_public(name: str) -> PublicDataset:
    """Return the public dataset of this name, or raise a PcgError that lists the names."""
    if name not in PUBLIC:
        raise PcgError(f"There is no public dataset {name!r}; choose from {', '.join(PUBLIC)}.")
    return PUBLIC[name]


def download(name: str, folder: Path, *, progress: Progress = silent) -> None:
    """Download a public dataset into `folder`, or raise FormatError.

    Files that are there and whole are kept, and one that is there in part is continued. The environment variable
    PCG_PHYSIONET can name a mirror.
    """
    dataset = find_public(name)
    server = os.environ.get("PCG_PHYSIONET", _DEFAULT_SERVER).rstrip("/")
    base_url = f"{server}/{dataset.folder}"
    with requests.Session() as session:
        # An answer such as 429 or 503 is tried again only if it has Retry-After, and then after that pause.
        patient = HTTPAdapter(max_retries=Retry(total=3, connect=0, read=0, other=0, status=3, raise_on_status=False))
        session.mount(server, patient)
        digests = _list_files(session, base_url, dataset)
        pool = ThreadPoolExecutor(_FILES_AT_ONCE)
        try:
            pending = set()
            for file, digest in digests.items():
                url = f"{base_url}/{quote(file)}"
                pending.add(pool.submit(_fetch_file, session, url, safe_path(folder, file), digest))
            while pending:
                progress(1 - len(pending) / len(digests), "Downloading")
                done, pending = wait(pending, timeout=0.5, return_when=FIRST_COMPLETED)
                for future in done:
                    future.result()  # raises the download's error, if it had one
        finally:
            pool.shutdown(cancel_futures=True)


def _list_files(session: requests.Session, base_url: str, dataset: PublicDataset) -> dict[str, str]:
    """Return the SHA-256 of each wanted file, by its path within the dataset."""
    url = f"{base_url}/{CHECKSUMS}"
    try:
        response = session.get(url, timeout=_TIMEOUT_S)
        response.raise_for_status()
    except requests.RequestException as error:
        raise FormatError(f"{url}: {_reason(error)}.") from error
    listed = read_checksums(response.content)
    wanted = {file: digest for file, digest in listed.items() if re.fullmatch(dataset.wanted_files, file)}
    if not wanted:
        raise FormatError(f"{url}: it lists none of the dataset's files.")
    return wanted


def _fetch_file(session: requests.Session, url: str, target: Path, digest: str) -> None:
    if target.exists() and file_digest(target) == digest:
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.partial")
    reason = ""
    for attempt in range(_ATTEMPTS):
        time.sleep(0.3 * attempt**2)  # no pause at first, and then ever longer ones
        try:
            _download_rest(session, url, partial)
        except requests.RequestException as error:
            reason = _reason(error)
            continue
        if file_digest(partial) == digest:
            partial.replace(target)
            return
        partial.unlink()
        reason = "it does not match its checksum"
    raise FormatError(f"{url}: {reason}; fetch again to go on from here.")


def _download_rest(session: requests.Session, url: str, partial: Path) -> None:
    """Add to `partial` the bytes that it still lacks."""
    bytes_so_far = partial.stat().st_size if partial.exists() else 0
    headers = {}
    if bytes_so_far:
        headers = {"Range": f"bytes={bytes_so_far}-", "Accept-Encoding": "identity"}
    with session.get(url, headers=headers, stream=True, timeout=_TIMEOUT_S) as response:
        if response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:  # it is all here already
            return
        response.raise_for_status()
        # A server may ignore the range, and send the whole file.
        is_continued = response.status_code == HTTPStatus.PARTIAL_CONTENT
        with partial.open("ab" if is_continued else "wb") as file:
            file.writelines(response.iter_content(16_384))


def _reason(error: requests.RequestException) -> str:
    if isinstance(error, requests.exceptions.SSLError):
        return (
            "TLS failed, as when a certificate cannot be verified; behind a proxy, name its own in REQUESTS_CA_BUNDLE"
        )
    if error.response is None:
        return "the server could not be reached"
    return f"the server answered {error.response.status_code}"
