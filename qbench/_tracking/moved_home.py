"""Points a SQLite store at the artifacts in this home, after QBENCH_HOME has been moved or copied.

MLflow stores an absolute location for every experiment, run and logged model. Left alone, they would send new
artifacts to the old home. A location is changed only if qbench chose it, and only if there is evidence that it is
where this home used to be, since a store may be shared with other homes.
"""

import shutil
import tempfile
from collections import defaultdict
from pathlib import Path

from qbench import paths
from qbench._tracking import mlflow_internals
from qbench._tracking.address import ARTIFACTS, file_path, local_folder, sqlite_uri, tracking_uri
from qbench._tracking.mlflow_internals import DEFAULT_EXPERIMENT, ExperimentLocation
from qbench._tracking.receipts import has_receipts, take_over_receipts


def follow_moved_home(database: Path) -> None:
    """Change the locations in this store that lie in an earlier place of this home. Nothing is written there.

    The caller holds the store's lock. If the home has not moved, this costs one small query.
    """
    home = paths.home()
    experiments_by_home = defaultdict(list)
    for experiment in mlflow_internals.experiment_locations(database):
        other_home = _home_of(experiment)
        if other_home and other_home != home:
            experiments_by_home[other_home].append(experiment)
    for other_home, experiments in experiments_by_home.items():
        folders = _artifact_folders(database, other_home, experiments)
        if not _was_this_home(other_home, database, experiments, folders):
            continue
        for folder in folders:
            _copy_if_left_behind(other_home / folder, home / folder)
        new_uris = {own: (home / file_path(own.uri).relative_to(other_home)).as_uri() for own in experiments}
        mlflow_internals.change_locations(database, new_uris)
        if database.is_relative_to(home):
            take_over_receipts(_earlier_uri(database, other_home))


def _home_of(experiment: ExperimentLocation) -> Path | None:
    """Return the home that a location is in, if it has a form that qbench gives.

    qbench's experiments are at `HOME/artifacts`. Those that MLflow or `qbench ui` make are at `HOME/artifacts/ID`.
    """
    folder = local_folder(experiment.uri)
    if folder is None:
        return None
    if folder.name == experiment.experiment_id:
        folder = folder.parent
    return folder.parent if folder.name == ARTIFACTS else None


def _artifact_folders(database: Path, home: Path, experiments: list[ExperimentLocation]) -> list[Path]:
    """Return the folders of these experiments' runs and logged models, relative to the home that they are in."""
    folders = []
    for experiment in experiments:
        location = file_path(experiment.uri).relative_to(home)
        folders += [location / name for name in mlflow_internals.artifact_subfolders(database, experiment)]
    return [folder for folder in folders if ".." not in folder.parts]


def _was_this_home(
    other_home: Path, database: Path, experiments: list[ExperimentLocation], folders: list[Path]
) -> bool:
    """Tell whether this home was moved or copied from `other_home`, where the experiments have these `folders`."""
    home = paths.home()
    if has_receipts(other_home, tracking_uri()):  # it is alive, and publishes to this very store
        return False
    if any((home / folder).is_dir() for folder in folders):  # its artifacts came along
        return True
    if not database.is_relative_to(home):
        return False
    if has_receipts(home, _earlier_uri(database, other_home)):  # this home once published to the store there
        return True
    # A store that has no artifacts yet shows where it was made only by its default experiment.
    was_made_there = any(experiment.experiment_id == DEFAULT_EXPERIMENT for experiment in experiments)
    return was_made_there and not any((other_home / folder).is_dir() for folder in folders)


def _earlier_uri(database: Path, earlier_home: Path) -> str:
    return sqlite_uri(earlier_home / database.relative_to(paths.home()))


def _copy_if_left_behind(old: Path, new: Path) -> None:
    """Fetch artifacts that are only at the old place, where earlier releases kept writing them after a move."""
    if new.exists() or not old.is_dir():
        return
    new.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".copy-", dir=new.parent) as scratch:  # so that it appears whole
        shutil.copytree(old, Path(scratch, new.name)).rename(new)
