"""How the results of local workers reach their parent."""

import os

import pytest

from mcengine._simulation.scheduler import handover
from support import python

#: The fourth task's worker is killed just as it sends its answer.
PROGRAM = """
import os, signal, sys, threading, time
from functools import partial
from mcengine._simulation.scheduler.backends import WorkerLost, Workers

def task(number):
    def kill_while_sending(thread):
        while sys._current_frames()[thread].f_code.co_name != "_send":
            time.sleep(0)
        os.kill(os.getpid(), signal.SIGKILL)

    if number == 3:
        sys.setswitchinterval(1e-6)
        arguments = (threading.get_ident(),)
        threading.Thread(target=kill_while_sending, args=arguments, daemon=True).start()
    return bytes(20_000_000)

try:
    print(sum(map(len, Workers(2, False).run(partial(task, number) for number in range(8)))))
except WorkerLost:
    print("lost")
"""


def test_a_worker_killed_while_it_answers_leaves_no_hang_and_no_file(tmp_path):
    done = python(PROGRAM, env=os.environ | {"TMPDIR": str(tmp_path)})
    # The answer is now so short that it may be gone before the kill.
    assert done.stdout in ("lost\n", "160000000\n"), done.stderr
    assert not list(tmp_path.glob("mcengine-*"))


@pytest.mark.parametrize("length", [10, 100_000])
def test_a_result_arrives_with_or_without_a_folder_to_write_in(tmp_path, length):
    for folder in (tmp_path, tmp_path / "missing", None):
        handed = handover.run_and_hand_over(lambda: list(range(length)), folder)
        assert handover.take_over(handed) == list(range(length))
        assert not os.listdir(tmp_path)
