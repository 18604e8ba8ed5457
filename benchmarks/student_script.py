"""The grid as a good student would write it, with scikit-learn's own parts and both cores.

It gets our features, folds, scaling and eight cycles of each training recording, so that both do the same work. It fits
each reducer once a fold. The grid searches for no setting, so the script has no GridSearchCV. scikit-learn has no GA,
VAE or Elman network, so those three are ours, with the plain engine.
"""

import warnings
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile
from joblib import Parallel, delayed
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, RobustScaler, StandardScaler
from sklearn.svm import SVC

from pcgcore.classifiers.elman import Elman
from pcgcore.evaluation.table import Table, training_rows
from pcgcore.methods import pipeline
from pcgcore.methods.method import combine
from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.reducers.autoencoders import VAE
from pcgcore.reducers.ga_pearson import GAPearson
from pcgcore.segmentation.cycles import cycles_of, stand_in_pieces
from pcgcore.segmentation.segmenters import segment

REDUCERS = {
    "none": FunctionTransformer(),
    "pca": PCA(8, random_state=0),
    "lda": LinearDiscriminantAnalysis(),
    "ga-pearson": GAPearson(random_state=0),
    "vae": VAE(random_state=0, engine="reference"),
}
CLASSIFIERS = {
    "mlp": MLPClassifier((12,), activation="tanh", random_state=0),
    "svm": SVC(class_weight="balanced"),
    "knn": KNeighborsClassifier(15),
    "lda": LinearDiscriminantAnalysis(),
    "rf": RandomForestClassifier(min_samples_leaf=2, random_state=0),
    "elman": Elman(random_state=0, engine="reference"),
}
NOT_IN_SCIKIT_LEARN = {"ga-pearson", "vae", "elman"}
_CORES = 2


def features_of(files: Sequence[Path]) -> Table:
    """Return a row for each cycle."""
    by_file = Parallel(_CORES)(delayed(_features)(file) for file in files)
    recording_of_row = np.repeat(np.arange(len(files)), [len(rows) for rows in by_file])
    return Table(np.concatenate(by_file), recording_of_row, recording_of_row)


def predictions_of(names: Sequence[str], table: Table, labels: Ints, folds: Ints) -> pd.DataFrame:
    """Return each recording's predicted class, 0 or 1, in a column for each method such as "valve45+pca+svm"."""
    by_reducer = [list(family) for _, family in groupby(names, key=lambda name: name.split("+")[1])]
    frames = Parallel(_CORES)(
        delayed(_fold)(family, table, labels, folds == fold) for family in by_reducer for fold in np.unique(folds)
    )
    return pd.concat(frames).groupby(level=0).first().astype(int)


def _features(file: Path) -> Floats:
    samples, rate = soundfile.read(file)
    cycles = cycles_of(segment(samples, rate), rate) or stand_in_pieces("pcg", len(samples) / rate)
    return pipeline.extract(combine("valve45+lda"), samples, rate, cycles)


def _fold(family: list[str], table: Table, labels: Ints, is_tested: Ints) -> pd.DataFrame:
    warnings.simplefilter("ignore", ConvergenceWarning)
    train = table.take(training_rows(table, np.flatnonzero(~is_tested)))
    test = table.of_units(np.flatnonzero(is_tested))
    reducer = REDUCERS[family[0].split("+")[1]]
    chain = make_pipeline(RobustScaler(), FunctionTransformer(np.arcsinh), StandardScaler(), reducer, StandardScaler())
    train = Table(chain.fit_transform(train.rows, labels[train.units]), train.units, train.recordings)
    test = Table(chain.transform(test.rows), test.units, test.recordings)
    margins = {name: _margins(CLASSIFIERS[name.split("+")[2]], train, labels[train.units], test) for name in family}
    return pd.DataFrame(margins).groupby(test.units).mean() > 0


def _margins(classifier: BaseEstimator, train: Table, labels: Ints, test: Table) -> Floats:
    """Return a number for each test row that is over 0 for class 1, with the classes weighed equally."""
    if isinstance(classifier, SVC):
        return classifier.fit(train.rows, labels).decision_function(test.rows)
    if isinstance(classifier, Elman):
        return (
            classifier.fit(train.rows, labels, train.recordings).predict_proba(test.rows, test.recordings)[:, 1] - 0.5
        )
    return classifier.fit(train.rows, labels).predict_proba(test.rows)[:, 1] - labels.mean()
