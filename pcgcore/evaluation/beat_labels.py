"""The ways in which an ECG beat can be labelled."""

from bisect import bisect_right
from collections.abc import Sequence

from pcgcore.spans import Span

BEAT_FIELDS = {
    "aami": "AAMI classes: N (normal), S (supraventricular), V (ventricular), F (fusion) and Q (paced or unknown)",
    "beat type": "normal, LBBB, RBBB, PVC and SVT, as in the ecg-experts paper",
    "beat": "the annotation's own symbol",
    "rhythm": "the rhythm that the beat is in",
}
_AAMI = {
    symbol: name
    for name, symbols in {"N": "NLRejB", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}.items()
    for symbol in symbols
}
_TYPES = {"N": "normal", "L": "LBBB", "R": "RBBB", "V": "PVC"}


def label_beats(beats: Sequence[Span], rhythms: Sequence[Span], field: str) -> list[str]:
    """Return each beat's label, or "" where it has none. A beat that only an algorithm marked has none."""
    starts, labels = [span.start for span in rhythms], []
    for beat in beats:
        at = bisect_right(starts, beat.start) - 1
        rhythm = rhythms[at].label if at >= 0 and beat.start < rhythms[at].end else ""
        symbol = beat.label if beat.confidence is None else ""
        kind = "SVT" if rhythm == "SVTA" else _TYPES.get(symbol, "")
        labels.append({"aami": _AAMI.get(symbol, ""), "beat type": kind, "beat": symbol, "rhythm": rhythm}[field])
    return labels
