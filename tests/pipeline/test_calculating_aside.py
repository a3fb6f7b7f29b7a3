"""Each case runs in a program of its own, because the test runner has threads."""

import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux makes a copy")

PROGRAM = """
import multiprocessing, os, signal, threading, time
from medreport.pipeline.calculating_aside import calculated_aside

first = os.getpid()

def work(progress):
    in_copy = os.getpid() != first
    {during}
    return "copy" if in_copy else "first"

def meanwhile():
    {meanwhile}
    return "engine"

{before}
try:
    print(*calculated_aside(work, print, meanwhile))
except BaseException as error:
    print(repr(error))
assert not multiprocessing.active_children()
"""


def printed(during="pass", meanwhile="pass", before=""):
    program = PROGRAM.format(during=during, meanwhile=meanwhile, before=before)
    result = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT, timeout=60
    )
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.splitlines()


def test_the_copy_calculates_and_its_progress_arrives_in_order():
    lines = printed("progress(0, 7); progress(3, 7)", "print('loaded')")
    assert lines == ["loaded", "0 7", "3 7", "copy engine"]


def test_an_error_is_raised_by_the_first_process_and_printed_by_no_other():
    assert printed("raise ValueError(in_copy)") == ["ValueError(False)"]


def test_a_copy_that_dies_costs_only_time():
    assert printed("in_copy and os.kill(os.getpid(), signal.SIGKILL)") == ["first None"]


def test_no_room_for_a_copy_costs_only_time():
    refuse = "def refuse(): raise BlockingIOError\nos.fork = refuse"
    assert printed(before=refuse) == ["first None"]


def test_a_process_with_threads_is_not_copied():
    thread = "threading.Thread(target=time.sleep, args=(600,), daemon=True).start()"
    assert printed(before=thread) == ["first None"]


def test_an_interruption_ends_the_copy_and_is_not_calculated_again():
    assert printed("time.sleep(600)", "raise KeyboardInterrupt") == ["KeyboardInterrupt()"]
