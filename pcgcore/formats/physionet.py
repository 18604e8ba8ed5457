"""Download a public dataset from PhysioNet, file by file, checking each against its published SHA-256."""

import os
import re
import time
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import requests

from pcgcore.errors import FormatError, PcgError
from pcgcore.formats.archives import safe_path
from pcgcore.formats.checksums import CHECKSUMS, file_digest, read_checksums
from pcgcore.parallel.pool import Progress, silent

_PHYSIONET = "Goldberger et al. 2000, PhysioBank, PhysioToolkit, and PhysioNet, Circulation 101(23):e215-e220"
_LICENCE = "Open Data Commons Attribution License v1.0"
_ATTEMPTS = 4


@dataclass(frozen=True)
class Public:
    title: str
    folder: str  # under https://physionet.org/files
    wanted: str  # which of its files
    citation: str
    licence: str = _LICENCE

    @property
    def terms(self) -> str:
        page = f"https://physionet.org/content/{self.folder}/"
        return f"Licence: {self.licence}; see {page}. Cite {self.citation}, and {_PHYSIONET}."


PUBLIC = {
    "physionet2016": Public(
        "PhysioNet/CinC Challenge 2016: 3,240 heart sounds",
        "challenge-2016/1.0.0",
        r"training-[a-f]/[^/]+|annotations/(hand_corrected/.+|updated/.+\.csv|[^/]+\.csv)",
        "Liu et al. 2016, An open access database for the evaluation of heart sound algorithms, Physiol. Meas. 37(12)",
    ),
    "circor": Public(
        "CirCor DigiScope: heart sounds of 942 children",
        "circor-heart-sound/1.0.3",
        r"training_data/[^/]+|LICENSE\.txt",
        "Oliveira et al. 2022, The CirCor DigiScope Phonocardiogram Dataset, doi:10.13026/tshs-mw03",
    ),
    "mitdb": Public(
        "MIT-BIH Arrhythmia Database: 48 half-hour ECGs",
        "mitdb/1.0.0",
        r"\d{3}\.(hea|dat|atr)",
        "Moody and Mark 2001, The impact of the MIT-BIH Arrhythmia Database, IEEE Eng. Med. Biol. 20(3)",
    ),
}


def find_public(name: str) -> Public:
    if name not in PUBLIC:
        raise PcgError(f"There is no public dataset {name!r}; choose from {', '.join(PUBLIC)}.")
    return PUBLIC[name]


def download(name: str, folder: Path, *, progress: Progress = silent) -> None:
    """Files that are there and whole are kept, and a part of one is continued. PCG_PHYSIONET names a mirror."""
    public = find_public(name)
    base = f"{os.environ.get('PCG_PHYSIONET', 'https://physionet.org/files').rstrip('/')}/{public.folder}"
    with requests.Session() as session:
        try:
            (listing := session.get(f"{base}/{CHECKSUMS}", timeout=30)).raise_for_status()
        except requests.RequestException as error:
            raise FormatError(f"{base}/{CHECKSUMS}: {_why(error)}.") from error
        files = {
            file: digest
            for file, digest in read_checksums(listing.content).items()
            if re.fullmatch(public.wanted, file)
        }
        if not files:
            raise FormatError(f"{base}/{CHECKSUMS}: it lists none of the dataset's files.")
        pool = ThreadPoolExecutor(4)
        try:
            left = {
                pool.submit(_fetch, session, f"{base}/{quote(file)}", safe_path(folder, file), digest)
                for file, digest in files.items()
            }
            while left:
                progress(1 - len(left) / len(files), "Downloading")
                done, left = wait(left, timeout=0.5, return_when=FIRST_COMPLETED)
                for future in done:
                    future.result()
        finally:
            pool.shutdown(cancel_futures=True)


def _fetch(session: requests.Session, url: str, target: Path, digest: str) -> None:
    if target.exists() and file_digest(target) == digest:
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    partial, why = target.with_name(f".{target.name}.partial"), ""
    for attempt in range(_ATTEMPTS):
        time.sleep(0.3 * attempt**2)
        have = partial.stat().st_size if partial.exists() else 0
        try:
            with session.get(
                url,
                headers={"Range": f"bytes={have}-", "Accept-Encoding": "identity"} if have else {},
                stream=True,
                timeout=30,
            ) as response:
                if response.status_code != 416:  # it is all here already
                    response.raise_for_status()
                    with partial.open("ab" if response.status_code == 206 else "wb") as file:
                        file.writelines(response.iter_content(16_384))
        except requests.RequestException as error:
            why = _why(error)
            continue
        if file_digest(partial) == digest:
            partial.replace(target)
            return
        partial.unlink()
        why = "it does not match its checksum"
    raise FormatError(f"{url}: {why}; fetch again to go on from here.")


def _why(error: requests.RequestException) -> str:
    return (
        "the server could not be reached"
        if error.response is None
        else f"the server answered {error.response.status_code}"
    )
