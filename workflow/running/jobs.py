"""What every job's script shares."""

import functools
import gc
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trom._support.atomic import atomic_path
from trom.errors import StaleSamplesWarning, ToleranceWarning
from trom.runners.processes import interruptible
from workflow.running.provenance import recorded

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def current_job() -> Iterator[Any]:
    """Snakemake's job object. Output goes to its log, and a failure also reaches the console."""
    job = sys.modules["__main__"].snakemake
    try:
        with (
            Path(job.log[0]).open("w", buffering=1) as log,
            redirect_stdout(log),
            redirect_stderr(log),
            interruptible(),
            recorded(job.rule, job.log[0]) as job.record,
        ):
            warnings.showwarning = functools.partial(_show_warning, warnings.showwarning)
            try:
                yield job
            except Exception:
                traceback.print_exc()
                raise
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}")
    except KeyboardInterrupt:
        sys.exit("interrupted")
    gc.freeze()  # spares the exit a last collection, which takes as long as many a job


def _show_warning(
    show_in_log: Callable[..., None], message: Any, category: type[Warning], *place: Any
) -> None:
    """A warning that casts doubt on a result also reaches the console."""
    show_in_log(message, category, *place)
    if category in (StaleSamplesWarning, ToleranceWarning):
        print(f"Warning: {message}", file=sys.__stderr__)


def write_text(path: str | Path, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_frame(path: str | Path, frame: "pd.DataFrame") -> None:
    """Seven digits are three more than any comparison uses, and halve the size of the files."""
    write_text(path, frame.to_csv(index=False, lineterminator="\n", float_format="%.7g"))
