"""Beat detection on MIT-BIH, within 150 ms. The thresholds were chosen on DS1, so the other records are the test."""

from collections import defaultdict

import numpy as np
from sleepecg import detect_heartbeats

from benchmarks.common import scratch_workspace, show
from pcgcore.formats.layouts.mitdb import DS1
from pcgcore.segmentation.beats import detect_beats
from pcgcore.segmentation.score import Tally, score_times
from pcgcore.spans import overlaps
from pcgcore.workspace.annotations.edits import get_annotations
from pcgcore.workspace.datasets.lookup import all_recordings
from pcgcore.workspace.datasets.recordings import Recording

TOLERANCE_S = 0.15


def main() -> None:
    totals: dict[tuple[str, str], Tally] = defaultdict(Tally)
    with scratch_workspace("mitdb") as workspace:
        for recording in all_recordings(workspace, "mitdb"):
            tiers = get_annotations(workspace, recording)[0].tiers
            reference = np.array([span.start for span in tiers["beats"]])
            flutter = [span for span in tiers["rhythm"] if span.label == "VFL"]  # its waves are not marked as beats
            tolerance = TOLERANCE_S * recording.rate
            for detector, beats in _detect_with_each(recording).items():
                outside_flutter = np.array([beat for beat in beats if not overlaps(beat, beat + 1, flutter)])
                tally_outside_flutter = score_times(outside_flutter, reference, tolerance=tolerance)
                tally = score_times(beats, reference, tolerance=tolerance)
                totals["all 48, outside ventricular flutter", detector] += tally_outside_flutter
                totals["all 48", detector] += tally
                if recording.patient not in DS1:
                    totals["patients outside DS1", detector] += tally
    rows = [
        (records, detector, total.found + total.missed, f"{total.sensitivity:.4f}", f"{total.precision:.4f}")
        for (records, detector), total in totals.items()
    ]
    show(("records", "detector", "beats", "sensitivity", "precision"), rows)


def _detect_with_each(recording: Recording) -> dict[str, np.ndarray]:
    """Return the sample numbers of the beats, by detector."""
    leads = recording.leads()
    rate = recording.rate
    return {
        "ours": np.array([span.start for span in detect_beats(leads, rate)]),
        "ours, first lead only": np.array([span.start for span in detect_beats(leads[:1], rate)]),
        "SleepECG alone": detect_heartbeats(leads[0], rate),
    }


if __name__ == "__main__":
    main()
