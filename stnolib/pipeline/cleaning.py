"""What a study's folder holds that the study, as it now stands, has no use for."""

from pathlib import Path

from stnolib.pipeline.launch import drafts
from stnolib.pipeline.plan import Plan


def leftovers(plan: Plan) -> list[Path]:
    """Parts that hold none of its cells, their orders and logs, and half-written files."""
    folder = plan.targets.folder
    in_use = {path.stem for path, tile in plan.by_path.items() if tile.exists}
    in_use |= {stamp.parent.name for stamp in plan.targets.staged.values()}
    found = [
        *folder.parts.glob("*/*/*.parquet"),
        *folder.logs.glob("*/*/*.log"),
        *folder.logs.glob("tables/*.log"),
        *folder.orders.glob("*.json"),
    ]
    return [path for path in found if path.stem not in in_use] + drafts(folder)


def delete(paths: list[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)
    for parent in {path.parent for path in paths}:
        if not any(parent.iterdir()):
            parent.rmdir()
