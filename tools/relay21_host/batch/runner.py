"""Replays records on all cores. Whatever goes wrong with one becomes its row."""

import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from tqdm import tqdm

from relay21_host.batch.jobs import Job
from relay21_host.errors import InputError
from relay21_host.replay import replay

Row = dict[str, Any]

_MOST_WORKERS = 61  # Windows allows no more


def _failed(job: Job, message: str) -> Row:
    return {"record": job.name, "status": "error", "error": message}


def replay_job(job: Job, encoding: str | None) -> Row:
    if job.settings is None:
        return _failed(job, f"no settings: put line.toml or {job.record.stem}.toml beside it, or give --settings.")
    try:
        result = replay(job.record, job.settings, job.remote, encoding=encoding)
    except (InputError, OSError) as problem:
        return _failed(job, str(problem))
    except Exception as problem:
        return _failed(job, f"relay21 itself failed on this record ({problem!r}). Please report it.")
    length = result.settings["line.length"]
    return {"record": job.name, "status": "ok", "error": None, "line_length": length} | result.summary


def _in_pool(jobs: list[Job], workers: int, encoding: str | None, rows: dict[Job, Row], bar: "tqdm[Any]") -> None:
    """Returns early if a worker is killed. Ctrl-C is left to the parent."""
    context, deaf = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(workers, context, signal.signal, deaf)
    try:
        futures = {pool.submit(replay_job, job, encoding): job for job in jobs}
        for future in as_completed(futures):
            rows[futures[future]] = future.result()
            bar.update()
    except BrokenProcessPool:
        pass
    finally:
        pool.shutdown(cancel_futures=True)


def run_jobs(jobs: list[Job], workers: int | None = None, encoding: str | None = None) -> list[Row]:
    """One row for each job, in their order. The progress bar shows on a terminal only."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = min(workers or cores, len(jobs), _MOST_WORKERS)
    rows: dict[Job, Row] = {}
    with tqdm(total=len(jobs), unit="record", disable=None, leave=False) as bar:
        for job in jobs if workers == 1 else ():
            rows[job] = replay_job(job, encoding)
            bar.update()
        while left := [job for job in jobs if job not in rows]:
            _in_pool(left, workers, encoding, rows, bar)
            # If a worker was killed, the record that did it is among the first unfinished ones: try those alone.
            for job in [job for job in left if job not in rows][:workers]:
                _in_pool([job], 1, encoding, rows, bar)
                rows.setdefault(job, _failed(job, "its process was killed, probably for lack of memory."))
    return [rows[job] for job in jobs]
