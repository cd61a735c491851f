"""What the commands print: warnings, errors, progress and closing lines."""

import contextlib
import logging
import os
import sys
import time
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from solargis._core.spelling import plural, respell
from solargis.errors import InputError, SolargisError, SolargisWarning, without_secrets

if TYPE_CHECKING:
    from solargis.api.rasters import Written

_RESUME = "Nothing was replaced. Where chunks had finished, --resume continues from them."


class Console:
    """Results go to standard output; warnings, errors and progress to standard error.

    Options are named as flags, but those in `keys` as the keys of a study file.
    """

    def __init__(self, quiet: int, verbose: int, keys: frozenset[str] = frozenset()) -> None:
        self.quiet, self.verbose, self._keys = quiet, verbose, keys
        self.task, self.after_a_stop = "Computing", _RESUME
        self._warned: set[str] = set()
        self._percent = -1
        self._bar: Any = None
        self._start = time.monotonic()

    def say(self, text: str) -> None:
        """Print a line of the result, unless -q was given."""
        self._end_bar()
        if not self.quiet:
            click.echo(respell(text, self._keys))

    def announce(self, text: str, stop: bool) -> None:
        """Say what a run is about to download; with `stop`, that is the result."""
        if stop or not self.quiet:
            click.echo(text, err=not stop)
        if stop:
            raise click.exceptions.Exit(0)
        self.task = "Downloading, then computing"

    def detail(self, text: str) -> None:
        """Print a line for -v."""
        if self.verbose:
            click.echo(f"[{time.monotonic() - self._start:6.1f} s] {text}", err=True)

    def progress(self, share: float) -> None:
        """Show a bar on a terminal; with SOLARGIS_PROGRESS set, print lines for a calling program."""
        percent = int(100 * share)
        if percent <= self._percent:
            return
        if os.environ.get("SOLARGIS_PROGRESS"):
            click.echo(f"Progress: {percent}%", err=True)
        elif sys.stderr.isatty() and not self.quiet:
            self._bar = self._bar or click.progressbar(length=100, label=self.task, file=sys.stderr)
            self._bar.update(percent - self._bar.pos)
        if percent == 100:
            self._end_bar()
            self.detail("computed; writing")
        self._percent = percent

    def report(self, written: Written) -> None:
        """Say what rasters were written, their ranges, and what sky they rest on."""
        for path, bands in written.files.items():
            self.say(f"Wrote {path} ({plural(len(bands), 'band')}, {max(b.cells for b in bands):,} cells)")
            for quantity in dict.fromkeys(band.quantity for band in bands):
                mine = [band for band in bands if band.quantity == quantity and band.cells]
                if mine:
                    low, high = min(band.minimum for band in mine), max(band.maximum for band in mine)
                    labels = mine[0].label + (f" to {mine[-1].label}" if len(mine) > 1 else "")
                    unit = "" if mine[0].unit == "1" else f" {mine[0].unit}"
                    self.say(
                        f"  {quantity}{f' ({labels})' if labels else ''}: {_figure(low)} to "
                        f"{_figure(high)}{unit}"
                    )
        if written.sky:
            self.say(f"{written.sky}.")

    def warning(self, message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        """Print each of our warnings once, unless -qq was given; those of libraries only for -v."""
        ours = issubclass(category, SolargisWarning)
        if str(message) not in self._warned and self.quiet < 2 and (ours or self.verbose):
            self._warned.add(str(message))
            self.complain(f"Warning: {message}")

    def complain(self, text: str) -> None:
        self._end_bar()
        click.echo(respell(without_secrets(text), self._keys), err=True)

    def _end_bar(self) -> None:
        if self._bar:
            self._bar.render_finish()
            self._bar = None


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 4) + 0:.4g}"


@contextlib.contextmanager
def console(out: Console) -> Iterator[Console]:
    """Run a command: one line for each warning, and for an error one message and the exit status."""

    def fail(message: str, status: int) -> None:
        out.complain(f"Error: {message}")
        raise click.exceptions.Exit(status)

    with warnings.catch_warnings():
        warnings.simplefilter("always", SolargisWarning)
        warnings.showwarning = out.warning
        try:
            with _telling(out):
                yield out
            out.detail("done")
        except click.ClickException, click.exceptions.Exit, BrokenPipeError:
            raise
        except SolargisError as error:
            fail(str(error), 2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt:
            fail(f"Stopped. {out.after_a_stop}", 1)
        except MemoryError:
            fail(f"Out of memory. Lower --workers or --chunk-size. {out.after_a_stop}", 1)
        except OSError as error:
            file = f": {error.filename}" if error.filename else ""
            fail(f"{error.strerror or error}{file}. {out.after_a_stop}", 1)
        except Exception as error:
            if out.verbose:
                raise
            fail(
                f"solargis has a fault ({type(error).__name__}: {error}). Please report it with the "
                "output of -v.",
                1,
            )


@contextlib.contextmanager
def _telling(out: Console) -> Iterator[None]:
    """Print, once each and before the long work, the lines that say how the inputs were understood."""
    logger, told = logging.getLogger("solargis"), set()

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if not out.quiet and (text := record.getMessage()) not in told:
                told.add(text)
                out.complain(text)

    handler, level = Handler(), logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
