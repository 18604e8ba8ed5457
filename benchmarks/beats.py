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


def main() -> None:
    totals: dict[tuple[str, str], Tally] = defaultdict(Tally)
    with scratch_workspace("mitdb") as workspace:
        for recording in all_recordings(workspace, "mitdb"):
            tiers = get_annotations(workspace, recording)[0].tiers
            reference = np.array([span.start for span in tiers["beats"]])
            flutter = [span for span in tiers["rhythm"] if span.label == "VFL"]  # its waves are not marked as beats
            leads, rate = recording.leads(), recording.rate
            found = {
                "ours": np.array([span.start for span in detect_beats(leads, rate)]),
                "ours, first lead only": np.array([span.start for span in detect_beats(leads[:1], rate)]),
                "SleepECG alone": detect_heartbeats(leads[0], rate),
            }
            for detector, beats in found.items():
                steady = np.array([at for at in beats if not overlaps(at, at + 1, flutter)])
                totals["all 48, outside ventricular flutter", detector] += score_times(
                    steady, reference, tolerance=0.15 * rate
                )
                for scope in ("all 48", *(() if recording.patient in DS1 else ("patients outside DS1",))):
                    totals[scope, detector] += score_times(beats, reference, tolerance=0.15 * rate)
    rows = [
        (*key, one.found + one.missed, f"{one.sensitivity:.4f}", f"{one.precision:.4f}") for key, one in totals.items()
    ]
    show(("records", "detector", "beats", "sensitivity", "precision"), rows)


if __name__ == "__main__":
    main()
