#!/usr/bin/env python3
"""Runs the program under a real mpirun, and under srun if local_slurm.sh has started this.

$IBA is a build with the feature `cluster`, and $IBA_PLAIN one without it.
"""

import json
import os
import re
import resource
import signal
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MPIRUN = str(ROOT / ".ci/mpirun")
IBA, PLAIN = os.environ["IBA"], os.environ["IBA_PLAIN"]
HAS_SLURM = os.environ.get("SLURM_CONF", "").startswith("/tmp/iba-slurm.")
# Only a run that hangs takes this long.
PATIENCE = 120
# Runs its arguments, and leaves their process id in a file that is named after the rank.
NOTED = ["sh", "-c", 'echo $$ >"pid${OMPI_COMM_WORLD_RANK-$SLURM_PROCID}"; exec "$@"', "sh"]
SAVING = ["-o", "out", "--resume", "--checkpoint-every", "0"]

# A walk on a square. With TOP above N, a state far from the start has a faulty update.
WALK = """dtmc
const int N; const int TOP;
module walk
  x : [0..N] init 1; y : [0..N] init 1;
  [] x>0 & x<N & y>0 & y<N -> 0.3:(x'=x+1) + 0.3:(y'=y+1) + 0.2:(x'=x-1) + 0.2:(y'=y-1);
  [] x=N -> (x'=TOP);
  [] x<N & (x=0 | y=0 | y=N) -> true;
endmodule
label "right" = x=N;
"""
Done = subprocess.CompletedProcess[bytes]


def walk(size: int, top: int | None = None) -> list[str]:
    return ["walk.pm", "--const", f"N={size},TOP={top or size}", "--ltl", 'F G "right"']


class Case(unittest.TestCase):
    """Each test has a folder with a model, an automaton and an earlier output."""

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.environment = os.environ | {"IBA_LOW_THRESHOLDS": "1", "IBA_CLUSTER_LOG": "log"}
        (self.folder / "walk.pm").write_text(WALK)
        (self.folder / "out").write_text("earlier")
        self.ok(PLAIN, "generate", "counters", "3", "4", "5", "7", "-o", "small.hoa")
        self.ok(PLAIN, "generate", "counters", "3", "4", "5", "7", "11", "-o", "large.hoa")

    def ranks(self, count: int) -> list[str]:
        return [MPIRUN, "-n", str(count)]

    def call(self, *words: str, given: bytes = b"") -> Done:
        return subprocess.run(
            words,
            check=False,
            input=given,
            capture_output=True,
            cwd=self.folder,
            env=self.environment,
            timeout=PATIENCE,
        )

    def ok(self, *words: str, given: bytes = b"") -> bytes:
        done = self.call(*words, given=given)
        self.assertEqual(done.returncode, 0, done.stderr.decode())
        return done.stdout

    def fails(self, done: Done, status: int, cause: str) -> None:
        said = [line for line in done.stderr.decode().splitlines() if line.startswith("iba: error")]
        self.assertEqual((done.returncode, len(said)), (status, 1), done.stderr.decode())
        self.assertIn(cause, said[0])
        self.assertEqual((self.folder / "out").read_text(), "earlier")

    def work(self, unit: str = "bytes") -> int:
        """The bytes that rank 1 sent, or the states, in the last run that ended in order."""
        line = json.loads((self.folder / "log").read_text().splitlines()[-1])
        return sum(job[unit] for job in line["ranks"][1]["jobs"].values())

    def disturb(self, words: list[str], how: Callable[[int, int], None]) -> Done:
        """Runs `words` on 3 ranks. Once all have saved, `how` gets the launcher and rank 2."""
        with subprocess.Popen(
            [*self.ranks(3), *NOTED, IBA, *words, *SAVING],
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            cwd=self.folder,
            env=self.environment,
        ) as run:
            try:
                deadline = time.monotonic() + PATIENCE
                while not any(self.folder.glob("out.checkpoint/*.ranks*.snapshot")):
                    self.assertIsNone(run.poll(), "the run saved nothing")
                    self.assertLess(time.monotonic(), deadline)
                    time.sleep(0.005)
                how(run.pid, int((self.folder / "pid2").read_text()))
                _, errors = run.communicate(timeout=PATIENCE)
            finally:
                run.terminate()
        return Done(words, run.returncode, b"", errors)

    def same_automaton(self, stream: bytes, source: str) -> None:
        expected = self.ok(PLAIN, "disambiguate", source)
        self.assertEqual(*(self.ok(PLAIN, "info", given=each) for each in (stream, expected)))

    def same_answer(self, answer: bytes, problem: list[str]) -> None:
        got, expected = json.loads(answer), json.loads(self.ok(PLAIN, "check", *problem, "--json"))
        self.assertLessEqual(got["lower"], expected["upper"])
        self.assertLessEqual(expected["lower"], got["upper"])
        self.assertLessEqual(got["upper"] - got["lower"], 1.001e-6 * got["upper"])


class UnderMpirun(Case):
    # The status after a rank has had to exit with 3 on its own.
    ABORTED = 3

    def test_automata_go_through_standard_input_and_output(self) -> None:
        source = (self.folder / "small.hoa").read_bytes()
        self.same_automaton(self.ok(*self.ranks(3), IBA, "disambiguate", given=source), "small.hoa")
        self.assertGreater(self.work(), 0)
        bounded = self.ok(*self.ranks(2), IBA, "bound", given=source)
        expected = self.ok(PLAIN, "bound", given=source)
        self.assertEqual(*(self.ok(PLAIN, "info", given=each) for each in (bounded, expected)))

    def test_answers_and_systems_are_those_of_one_machine(self) -> None:
        self.same_answer(self.ok(*self.ranks(3), IBA, "check", *walk(30), "--json"), walk(30))
        self.assertGreater(self.work(), 0)
        system = self.ok(*self.ranks(2), IBA, "product", *walk(30))
        self.same_answer(self.ok(PLAIN, "solve", "--json", given=system), walk(30))
        self.same_answer(self.ok(*self.ranks(3), IBA, "solve", "--json", given=system), walk(30))
        self.assertGreater(self.work(), 0)

    def test_petsc_takes_options_and_is_not_trusted(self) -> None:
        command = [*self.ranks(3), IBA, "check", *walk(30), "--json"]
        self.environment["PETSC_OPTIONS"] = "-ksp_type tfqmr -ksp_view ascii:view"
        self.same_answer(self.ok(*command), walk(30))
        self.assertIn("tfqmr", (self.folder / "view").read_text())
        self.environment["PETSC_OPTIONS"] = "-ksp_type richardson -ksp_richardson_scale -3"
        self.same_answer(self.ok(*command), walk(30))
        self.environment["PETSC_OPTIONS"] = "-ksp_type nonsense"
        self.fails(self.call(*command, "-o", "out"), 2, "nonsense")

    def test_ranks_spill_to_scratch_files(self) -> None:
        small = ["--memory", "256K"]
        command = [*self.ranks(3), IBA, "disambiguate", "large.hoa", *small]
        self.assertEqual(self.ok(*command), self.ok(PLAIN, "disambiguate", "large.hoa"))
        answer = self.ok(*self.ranks(3), IBA, "check", *walk(60), "--json", *small)
        self.same_answer(answer, walk(60))

    def test_other_commands_run_once_and_only_rank_0_reads(self) -> None:
        chain = self.ok(PLAIN, "generate", "chain", "50000")
        described = self.ok(*self.ranks(3), IBA, "info", given=chain)
        self.assertEqual(described, self.ok(PLAIN, "info", given=chain))
        self.assertEqual(self.ok(*self.ranks(3), IBA, "--version"), self.ok(PLAIN, "--version"))

    def test_ranks_share_the_default_budget(self) -> None:
        budgets = []
        for count in (2, 4):
            self.ok(*self.ranks(count), IBA, "bound", "small.hoa")
            line = json.loads((self.folder / "log").read_text().splitlines()[-1])
            budgets.append(sum(rank["memory"] for rank in line["ranks"]))
        self.assertAlmostEqual(budgets[0], budgets[1], delta=4)

    def test_a_build_without_the_feature_refuses_several_ranks(self) -> None:
        command = [PLAIN, "disambiguate", "small.hoa", "-o", "out"]
        self.fails(self.call(*self.ranks(3), *command), 2, "feature `cluster`")
        self.same_automaton(self.ok(*self.ranks(1), *command[:3]), "small.hoa")

    def test_ranks_with_commands_of_their_own_must_say_so(self) -> None:
        own = ["sh", "-c", 'exec "$0" bound small.hoa -o part$$', IBA]
        self.fails(self.call(*self.ranks(2), *own), 2, "IBA_ALONE=1")
        self.ok(*self.ranks(2), "env", "IBA_ALONE=1", *own)
        self.assertEqual(len(list(self.folder.glob("part*"))), 2)

    def test_a_faulty_model_is_reported_once(self) -> None:
        command = ["check", *walk(30, top=31), "-o", "out"]
        self.fails(self.call(*self.ranks(3), IBA, *command), 2, "walk.pm:6")

    def test_one_rank_without_scratch_space_ends_all(self) -> None:
        script = 'exec "$@" --scratch "scratch${OMPI_COMM_WORLD_RANK-$SLURM_PROCID}"'
        for rank in (0, 2):
            (self.folder / f"scratch{rank}").mkdir()
        command = [IBA, "disambiguate", "large.hoa", "--memory", "256K", "-o", "out"]
        done = self.call(*self.ranks(3), "sh", "-c", script, "sh", *command)
        self.fails(done, 2, "scratch1 of rank 1")

    def test_one_rank_without_memory_ends_all(self) -> None:
        def starve(_: int, rank: int) -> None:
            resource.prlimit(rank, resource.RLIMIT_DATA, (1, 1))

        done = self.disturb(["disambiguate", "large.hoa"], starve)
        self.fails(done, self.ABORTED, "out of memory")

    def test_a_disambiguation_resumes_after_a_rank_is_killed(self) -> None:
        command = ["disambiguate", "large.hoa"]
        done = self.disturb(command, lambda _, rank: os.kill(rank, signal.SIGKILL))
        self.assertNotEqual(done.returncode, 0)
        for launcher in (self.ranks(2), []):
            self.fails(self.call(*launcher, IBA, *command, *SAVING), 2, "made by 3 ranks")
        self.ok(*self.ranks(3), IBA, *command, "-o", "out", "--resume")
        resumed = self.work("states")
        self.same_automaton((self.folder / "out").read_bytes(), "large.hoa")
        self.assertFalse((self.folder / "out.checkpoint").exists())
        self.ok(*self.ranks(3), IBA, *command, "-o", "out", "--resume")
        states = json.loads(self.ok(PLAIN, "info", "--json", "out"))["states"]
        self.assertEqual(self.work("states"), states)
        self.assertLess(resumed, states)

    def test_a_check_resumes_after_the_launcher_is_told_to_stop(self) -> None:
        command = ["check", *walk(120), "--json"]
        done = self.disturb(command, lambda launcher, _: os.kill(launcher, signal.SIGTERM))
        self.assertNotEqual(done.returncode, 0)
        self.assertEqual((self.folder / "out").read_text(), "earlier")
        self.ok(*self.ranks(3), IBA, *command, "-o", "out", "--resume")
        resumed = self.work("states")
        self.same_answer((self.folder / "out").read_bytes(), walk(120))
        self.ok(*self.ranks(3), IBA, *command)
        self.assertLess(resumed, self.work("states"))


@unittest.skipUnless(HAS_SLURM, "local_slurm.sh starts a Slurm for these")
class UnderSrun(UnderMpirun):
    # srun reports the highest status, which is that of the ranks that it ends.
    ABORTED = 128 + signal.SIGTERM

    def ranks(self, count: int) -> list[str]:
        return ["srun", "--quiet", "--mpi=pmix", "--kill-on-bad-exit", "-n", str(count)]

    def test_a_batch_script_is_no_launcher(self) -> None:
        script = f"'{PLAIN}' disambiguate small.hoa -o out"
        self.ok("sbatch", "--wait", "--ntasks=3", "--wrap", script)
        self.same_automaton((self.folder / "out").read_bytes(), "small.hoa")

    def test_the_commands_of_the_manual_run(self) -> None:
        for name in ("examples", "scripts"):
            (self.folder / name).symlink_to(ROOT / name)
        (self.folder / "model.pm").symlink_to(ROOT / "examples/link.pm")
        page = (ROOT / "docs/cluster.md").read_text()
        blocks = re.findall(r"```(\w*)\n(.*?)```", page, re.DOTALL)
        self.assertEqual({language for language, _ in blocks}, {"sh"})
        lines = [line for _, block in blocks for line in block.splitlines()]
        script = "\n".join(line for line in lines if not line.startswith("cargo "))
        self.environment |= {"MPIRUN": MPIRUN, "IBA_LOW_THRESHOLDS": "0"}
        self.ok("sh", "-ec", re.sub(r"mpirun (-n \d+) iba", r'"$MPIRUN" \1 "$IBA"', script))
        self.same_automaton((self.folder / "large.iba").read_bytes(), "large.hoa")


if __name__ == "__main__":
    unittest.main()
