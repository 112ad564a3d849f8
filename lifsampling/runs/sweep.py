"""Sweeps: a run folder for each point, and one table of them all."""

import csv
import io
import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

from lifsampling.builder import Builder
from lifsampling.config.loading import dump_config
from lifsampling.config.schema import Config
from lifsampling.config.sweep import SweepPoint, sweep_points
from lifsampling.errors import InputError, SimulationError
from lifsampling.execution.progress import track
from lifsampling.execution.workers import Workers
from lifsampling.files import write_json, write_text
from lifsampling.runs import folder as names
from lifsampling.runs.folder import FORMAT_VERSION, Folder, occupied
from lifsampling.runs.identity import identity_of
from lifsampling.runs.sampling import Plan, recorded_run, simulate_missing
from lifsampling.runs.summary import extreme
from lifsampling.targets.loading import load_target

Row = dict[str, Any]

_POINTS_AT_ONCE = 32
_SYNAPSES_AT_ONCE = 2e6
_FAILURES = (InputError, SimulationError, OSError, MemoryError)
_RESULTS = ("dkl", "dkl_floor", "min_effective_sample_size", "max_r_hat", "clipped_weights", "u0", "alpha")


def run_sweep(config: Config, folder: Folder, workers: Workers, local: Workers, overwrite: bool) -> list[Row]:
    """A row for each point. A point that fails has its `error` there, and the others go on."""
    points = sweep_points(config)
    values = json.loads(json.dumps([point.values for point in points], default=_plain))
    if overwrite:
        _require_one_valid(points, workers)
        folder.clear()
    else:
        _require_same(points, values, folder, workers)
    write_json(folder / names.SWEEP_RECORD, {"format_version": FORMAT_VERSION, "points": values})
    write_text(folder / names.CONFIG, dump_config(config))
    errors: dict[int, str] = {}
    waiting = iter(track(enumerate(points), "Sweep", len(points)))
    try:
        while _run_some(waiting, folder, workers, local, errors):
            pass
    finally:
        write_json(
            folder / names.SWEEP_RECORD,
            {"format_version": FORMAT_VERSION, "points": values, "errors": errors},
        )
        rows = write_table(folder)
    return rows


def table_rows(folder: Folder) -> list[Row]:
    """From the points' folders."""
    record = folder.read(names.SWEEP_RECORD) or {}
    errors = record.get("errors", {})
    rows = [
        _row(folder.point(i), values, errors.get(str(i))) for i, values in enumerate(record.get("points", []))
    ]
    if not rows:
        raise InputError(f"{folder / names.SWEEP_RECORD}: it lists no points. Run the sweep again.")
    return rows


def write_table(folder: Folder) -> list[Row]:
    rows = table_rows(folder)
    table = io.StringIO()
    csv.writer(table).writerows([map(_cell, line) for line in (rows[0], *(row.values() for row in rows))])
    write_text(folder / names.SWEEP_TABLE, table.getvalue())
    return rows


def _run_some(
    waiting: Iterator[tuple[int, SweepPoint]],
    folder: Folder,
    workers: Workers,
    local: Workers,
    errors: dict[int, str],
) -> bool:
    """The next few points, side by side. False once there are no more."""
    plans: dict[int, Plan] = {}
    with ExitStack() as locks:
        more = False
        for index, point in waiting:
            with _noting(errors, index):
                config = point.config()
                builder, target = Builder.of(config, workers), load_target(config)
                locks.enter_context(folder.point(index).locked())
                plans[index] = Plan.prepare(builder, target, folder.point(index), overwrite=False)
            synapses = sum(len(plan.network.synapses.weight) for plan in plans.values())
            if more := len(plans) >= _POINTS_AT_ONCE or synapses > _SYNAPSES_AT_ONCE:
                break
        # After a failure here, each point goes on alone, which shows whose it was.
        with suppress(*_FAILURES):
            _simulate_together(list(plans.values()), workers)
        for index, plan in plans.items():
            with _noting(errors, index):
                plan.finish(local)
    return more


def _simulate_together(plans: list[Plan], workers: Workers) -> None:
    shared = [plan for plan in plans if plan.builder.simulator.backend.capabilities.parallel]
    own = [plan.builder.simulator.workers for plan in shared]
    if own:
        count, isolated = min(w.count for w in own), any(w.isolated for w in own)
        simulate_missing(shared, replace(workers, count=count, isolated=isolated))


@contextmanager
def _noting(errors: dict[int, str], index: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Whatever goes wrong with one point must not cost the others.
        errors[index] = str(error) if isinstance(error, _FAILURES) else repr(error)


def _require_one_valid(points: Sequence[SweepPoint], workers: Workers) -> None:
    """A mistake that all points share is the config's, and must stop the sweep before it writes."""
    mistakes = []
    for point in points:
        try:
            config = point.config()
            load_target(config)
            Builder.of(config, workers).simulator.backend.versions()
        except InputError as error:
            mistakes.append(error)
        else:
            return
    raise mistakes[0]


def _require_same(points: Sequence[SweepPoint], values: list[Row], folder: Folder, workers: Workers) -> None:
    """A sweep may be taken up again, and may have gained points at its end."""
    _require_one_valid(points, workers)
    record = folder.read(names.SWEEP_RECORD)
    if record is None and (present := folder.results()):
        raise occupied(folder, f"{present[-1].relative_to(folder.path)}, which a sweep would replace")
    if record and len(record.get("points", [])) > len(values):
        raise occupied(folder, "a different sweep")
    for index, point in enumerate(points):
        if folder.point(index).results():
            try:
                config = point.config()
                identity = identity_of(config, load_target(config), Builder.of(config, workers).trained_on)
            except InputError:
                raise occupied(
                    folder, f"a different sweep (see its {folder.point(index).path.name})"
                ) from None
            recorded_run(folder.point(index), identity)


def _row(point: Folder, values: Row, error: str | None) -> Row:
    summary = None if error else point.read(names.SUMMARY)
    results = dict.fromkeys(_RESULTS)
    if summary:
        calibration = point.read(names.CALIBRATION) or {}
        results |= {
            key: calibration[key] for key in ("u0", "alpha") if isinstance(calibration.get(key), float)
        }
        results |= {
            "dkl": summary["dkl"],
            "dkl_floor": summary["dkl_floor"],
            "min_effective_sample_size": extreme(min, summary["effective_sample_size"]),
            "max_r_hat": extreme(max, summary["r_hat"]),
            "clipped_weights": summary["mapping"].get("clipped_weights"),
        }
    status = "ok" if summary else "failed" if error else "unfinished"
    notes = {"warnings": " ".join(summary["warnings"]) if summary else "", "error": error or ""}
    return {"point": point.path.name, **values, "status": status, **results, **notes}


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula."""
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def _plain(value: Any) -> Any:
    if hasattr(value, "toarray"):
        return f"sparse matrix of shape {value.shape}"
    return value.tolist() if hasattr(value, "tolist") else str(value)
