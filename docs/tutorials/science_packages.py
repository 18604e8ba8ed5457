"""From one heart sound to a tested classifier, with no workspace."""

# %% [markdown]
# ## Make a recording
#
# We synthesise ten seconds of a heart with aortic stenosis (AS), which has a murmur in systole. To use a file of your
# own, write `samples, rate = pcg.read_audio("my_recording.wav")` in place of the last line.

# %%
import numpy as np
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pcgcore as pcg
from pcgcore.classifiers.svm import SVM
from pcgcore.features.cochleagram import cochleagram
from pcgcore.reducers.linear import PCA
from pcgcore.signal.preparation import min_max
from pcgcore.signal.synthetic import Heart, synthesise

rng = np.random.default_rng(0)
rate = 2000  # samples a second
samples, _ = synthesise(Heart("AS", beats_per_minute=72), seconds=10, rate=rate, rng=rng)

# %% [markdown]
# ## Check its quality
#
# The score runs from 0 to 1, and the verdict is good, doubtful or poor. Noise with no heartbeat in it is poor.

# %%
quality = pcg.assess(samples, rate)
print(f"The heart sound is {quality.verdict}, with a score of {quality.score:.2f}.")

noise_quality = pcg.assess(rng.standard_normal(len(samples)), rate)
print(f"The noise is {noise_quality.verdict}. {noise_quality.reason}")

# %% [markdown]
# ## Find the heartbeats
#
# `segment` divides the recording into S1, systole, S2 and diastole. Each of these is a `Span`, whose start and end
# count samples. `cycles_of` groups them into whole heartbeats, whose times are in seconds.

# %%
states = pcg.segment(samples, rate)
for state in states[:5]:
    print(f"{state.label:>8} from {state.start / rate:.2f} s to {state.end / rate:.2f} s")

cycles = pcg.cycles_of(states, rate)
seconds_per_beat = np.median([cycle.end - cycle.start for cycle in cycles])
print(f"There are {len(cycles)} whole cycles, at {60 / seconds_per_beat:.0f} beats a minute.")

# %% [markdown]
# ## Describe each heartbeat with numbers
#
# A classifier needs the same measurements of every heartbeat, which are called features. The cochleagram features are
# a cycle's power in 64 frequency bands. They expect a signal that `min_max` has resampled and scaled.


# %%
def features_of(samples, rate):
    """Return a row of 64 features for each whole cycle."""
    cycles = pcg.cycles_of(pcg.segment(samples, rate), rate)
    prepared, prepared_rate = min_max(samples, rate)
    return cochleagram(prepared, prepared_rate, cycles)


print("The features have the shape", features_of(samples, rate).shape)

# %% [markdown]
# ## Make a small cohort
#
# We synthesise twelve patients, of whom six have the murmur. For each row of features we note its label, and the
# patient that it came from.

# %%
rows, labels, patients = [], [], []
for patient, condition in enumerate(["normal", "AS"] * 6):
    heart = Heart(condition, beats_per_minute=rng.uniform(60, 95))
    sound, _ = synthesise(heart, seconds=6, rate=rate, rng=rng)
    for row in features_of(sound, rate):
        rows.append(row)
        labels.append(condition)
        patients.append(patient)

# %% [markdown]
# ## Test a classifier on patients that it has not heard
#
# The reducers and classifiers are scikit-learn estimators, so they fit into its pipelines. The heartbeats of one person
# are very alike, so the folds must keep each patient together. Otherwise the classifier could score well merely by
# recognising the person.

# %%
model = make_pipeline(StandardScaler(), PCA(components=8), SVM())
predicted = cross_val_predict(model, np.array(rows), labels, groups=patients, cv=StratifiedGroupKFold(3))
score = balanced_accuracy_score(labels, predicted)
print(f"The balanced accuracy over cycles is {score:.2f}, where guessing gives 0.50.")

# %% [markdown]
# Synthetic murmurs are easy to detect, so expect a lower score on real recordings. For a result that you mean to
# publish, [run a comparison](compare.md). It adds intervals, baselines and checks for leaks.
