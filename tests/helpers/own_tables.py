"""Writing a table's YAML as a user would, and reading the cells that a command wrote."""

import pandas as pd
import yaml

HERE = "hydra/launcher=basic"


def own_table(folder, **keys):
    """Write the table `mine` under `folder`, and return the arguments of `qbench reproduce` that run it in-process."""
    (folder / "table").mkdir(parents=True)
    (folder / "table/mine.yaml").write_text(yaml.safe_dump({"title": "Mine", **keys}))
    return "mine", "--config-dir", folder, HERE


def cells(home, name):
    return pd.read_csv(home / "tables" / name / "table.csv", keep_default_na=False)
