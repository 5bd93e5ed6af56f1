"""Throughput of ``qsym grade`` against ``nbgrader autograde``, and its growth with the class.

    python benchmarks/grading.py [--nbgrader PATH] [--copies 30]

nbgrader is best installed in an environment of its own: PATH is its command. Both tools grade
the same copies of ex2_05, whose cells run in this Python, and must give the same marks. nbgrader
has no parallel mode, so it is also run as two processes that take half of the class each.
"""

import argparse
import json
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple

import nbformat
import psutil

from qsym.teaching.sheet import Sheet

ROOT = Path(__file__).parents[1]
NAME = "ex2_05.ipynb"
SOLUTION = nbformat.read(ROOT / "solutions" / NAME, 4)
SHEET = Sheet.read(SOLUTION)


class Cost(NamedTuple):
    seconds: float
    cpu: float
    megabytes: float


def measured(commands, environment=None):
    """Run (command, folder) pairs side by side, and watch all the processes that they start."""
    start, peak, spent = time.perf_counter(), 0, {}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "env": environment}
    runs = [psutil.Popen(command, cwd=folder, **quiet) for command, folder in commands]
    before = os.times()
    while any(run.poll() is None for run in runs):
        memory = 0
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                memory += process.memory_info().rss
                # What runs in a sandbox is never added to the times of the process outside it.
                if process.parent().name() == "bwrap":
                    spent[process.pid] = sum(process.cpu_times()[:4])
        peak = max(peak, memory)
        time.sleep(0.2)
    if any(run.returncode for run in runs):
        sys.exit(f"Failed: {commands}")
    cpu = sum(os.times()[2:4]) - sum(before[2:4]) + sum(spent.values())
    return Cost(time.perf_counter() - start, cpu, peak / 2**20)


def for_both_tools():
    """The student copy, with nbgrader's marks on its cells, and checks that assert."""
    copy = nbformat.read(ROOT / "exercises" / NAME, 4)
    for cell in copy.cells:
        graded, answered = cell.id in SHEET.checks, cell.id in SHEET.answers
        if graded:
            cell.source = f"assert {cell.source}.score"
        if graded or answered:
            cell.metadata.nbgrader = {
                "schema_version": 3,
                "grade_id": cell.id,
                "grade": graded,
                "locked": graded,
                "solution": answered,
                "task": False,
            } | ({"points": 1} if graded else {})
    return copy


def copies(count):
    """No two alike. One answer in four is wrong, and one in ten blank."""
    draws, blank = random.Random(0), for_both_tools()
    right = {cell.id: cell.source for cell in SOLUTION.cells}
    for student in range(count):
        copy = deepcopy(blank)
        for cell in (x for x in copy.cells if x.id in SHEET.answers):
            luck = draws.random()
            if luck < 0.25:
                cell.source = cell.source.replace("...", f"{draws.uniform(2, 9):.3f}e7")
            elif luck < 0.9:
                cell.source = right[cell.id]
            cell.source += f"\n# {student}"
        yield f"s{student:04}", copy


def save(notebook, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


def with_qsym(folder, count):
    for student, copy in copies(count):
        save(copy, folder / "in" / student / NAME)
    command = [sys.executable, "-m", "qsym", "grade", "in", "-o", "out", "--jobs", "2"]
    cost = measured([([*command, "--solutions", ROOT / "solutions" / NAME], folder)])
    entries = json.loads((folder / "out" / "grades.json").read_text("utf-8"))
    return cost, {entry["student"]: entry["score"] for entry in entries}


def with_nbgrader(program, folder, count, processes):
    kernel = folder / "kernels" / "here"
    kernel.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": argv, "display_name": "here", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    path = f"{program.parent}{os.pathsep}{os.environ['PATH']}"  # nbgrader calls alembic by name
    environment = os.environ | {"JUPYTER_PATH": str(folder), "PATH": path}
    courses, source = [folder / str(k) for k in range(processes)], for_both_tools()
    source.metadata.kernelspec.name = "here"
    for course in courses:
        save(source, course / "source" / "sheet" / NAME)
        measured([([program, "generate_assignment", "sheet"], course)], environment)
    for place, (student, copy) in enumerate(copies(count)):
        save(copy, courses[place % processes] / "submitted" / student / "sheet" / NAME)
    cost = measured([([program, "autograde", "sheet"], course) for course in courses], environment)
    return cost, {student: score for course in courses for student, score in gradebook(course)}


def gradebook(course):
    query = """select a.student_id, sum(g.auto_score) from grade g
        join submitted_notebook n on g.notebook_id = n.id
        join submitted_assignment a on n.assignment_id = a.id group by a.student_id"""
    with closing(sqlite3.connect(course / "gradebook.db")) as database:
        return database.execute(query).fetchall()


def show(label, cost, base):
    ratios = f"{cost.seconds / base.seconds:5.1f} × wall, {cost.cpu / base.cpu:5.1f} × CPU"
    print(
        f"{label:32} {cost.seconds:6.1f} s, CPU {cost.cpu:6.1f} s, {cost.megabytes:4.0f} MB"
        f"   {ratios}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--nbgrader", type=Path, help="nbgrader's command")
    parser.add_argument("--copies", type=int, default=30)
    arguments = parser.parse_args()
    count = arguments.copies
    with tempfile.TemporaryDirectory() as scratch:
        base, marks = with_qsym(Path(scratch, "qsym"), count)
        show(f"qsym, {count} copies", base, base)
        for processes in (1, 2) if arguments.nbgrader else ():
            folder = Path(scratch, f"nbgrader-{processes}")
            cost, theirs = with_nbgrader(arguments.nbgrader.absolute(), folder, count, processes)
            show(f"nbgrader × {processes}, {count} copies", cost, base)
            if theirs != marks:
                sys.exit(f"The marks differ: {marks} and {theirs}")
        show(f"qsym, {10 * count} copies", with_qsym(Path(scratch, "large"), 10 * count)[0], base)


if __name__ == "__main__":
    main()
