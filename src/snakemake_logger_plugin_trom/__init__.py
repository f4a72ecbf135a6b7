"""`snakemake --logger trom`: progress, warnings and failures on the console, all else in a log.

Snakemake finds loggers by the names of the top-level packages on the path. This one lies beside the
library so that an editable install puts it there. It is no part of the library's wheel.
"""

import logging
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.settings import LogHandlerSettingsBase
from tqdm import tqdm

LINES_OF_A_FAILED_LOG = 12


@dataclass
class LogHandlerSettings(LogHandlerSettingsBase):
    log: str = field(
        default=".snakemake/trom.log", metadata={"help": "File to which every message is appended."}
    )


class Progress:
    """A bar on a terminal. Elsewhere a line for each tenth of the jobs, to keep logs short."""

    def __init__(self, total: int) -> None:
        self.start = time.monotonic()
        self.tenths = 0
        # Jobs take from a second to many minutes, so their rate would foretell nothing.
        layout = "{n_fmt} of {total_fmt} jobs |{bar}| {elapsed}"
        self.bar = tqdm(total=total, bar_format=layout, dynamic_ncols=True, disable=None)

    def advance(self, done: int, total: int) -> None:
        if not self.bar.disable:
            self.bar.n = done
            self.bar.total = total
            self.bar.refresh()
            return
        tenths = 10 * done // total
        if tenths > self.tenths:
            self.tenths = tenths
            elapsed = tqdm.format_interval(time.monotonic() - self.start)
            show(f"{done} of {total} jobs done after {elapsed}")


class LogHandler(LogHandlerBase):
    writes_to_stream = True  # which replaces Snakemake's own console output
    writes_to_file = False  # Snakemake allows only one of the two
    has_filter = True  # the log gets everything, and --quiet never hides a failure
    has_formatter = False
    needs_rulegraph = False

    def __post_init__(self) -> None:
        assert isinstance(self.settings, LogHandlerSettings)
        self.log = Path(self.settings.log)
        self.progress: Progress | None = None
        self.shown: set[str] = set()
        self.failed = False

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        event = fields.get("event")
        text = self.format(record)
        if text in ("", "None"):  # an event without words
            return
        if self.common_settings.dryrun:  # its messages are its result
            show(text)
            return
        self.append_to_log(text)
        if event == LogEvent.PROGRESS and fields["done"] == fields["total"]:
            self.failed = False  # any job that failed was tried again
        if record.levelno >= logging.ERROR:
            self.failed = True
            self.show_once(failed_job(fields) if event == LogEvent.JOB_ERROR else text)
        elif self.common_settings.quiet:
            return
        elif record.levelno >= logging.WARNING or text.startswith("Nothing to be done"):
            self.show_once(text)
        elif event == LogEvent.RUN_INFO and self.progress is None:
            total = fields["stats"]["total"]
            show(f"Jobs to run: {total}. Log: {self.log}")
            self.progress = Progress(total)
        elif event == LogEvent.PROGRESS and self.progress:
            self.progress.advance(fields["done"], fields["total"])

    def append_to_log(self, text: str) -> None:
        self.log.parent.mkdir(parents=True, exist_ok=True)
        with self.log.open("a", encoding="utf-8", errors="backslashreplace") as file:
            print(text, file=file)

    def show_once(self, text: str) -> None:
        """Snakemake repeats each failure at the end of a run."""
        if text not in self.shown:
            self.shown.add(text)
            show(text)

    def close(self) -> None:
        if self.progress:
            self.progress.bar.close()
        if self.failed:
            self.show_once(f"The run failed. Log: {self.log}")
        super().close()


def show(text: str) -> None:
    """Print above the bar, if there is one."""
    tqdm.write(text, file=sys.stderr)


def failed_job(fields: dict[str, Any]) -> str:
    """The cause is in the executor's message, as for a time-out, or at the end of a log."""
    message = fields["rule_msg"] or ""
    lines = [f"A job of the rule {fields['rule_name']} failed. {message}".strip()]
    for log in fields["log"]:
        ending = last_lines(Path(log))
        lines.append(f"Its log {log} ends:" if ending else f"Its log {log} is empty or missing.")
        lines += [f"    {line}" for line in ending]
    return "\n".join(lines)


def last_lines(log: Path) -> list[str]:
    try:
        text = log.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return []
    return text.splitlines()[-LINES_OF_A_FAILED_LOG:]
