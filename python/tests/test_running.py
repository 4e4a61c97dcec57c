"""Progress, interruption, threads, forks and exhausted resources. None may end the interpreter."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

import iba

FAILED = 'P=? [ F "failed" ]'
# Building this chain takes minutes, so a test that ends has stopped it.
ENDLESS = {"N": 10**9}


class Enough(Exception):
    pass


def stop(progress):
    raise Enough(progress, threading.get_ident())


def test_the_callback_hears_of_progress_and_can_stop_the_work(burst):
    with pytest.raises(Enough) as raised:
        burst.check(FAILED, constants=ENDLESS, progress=stop)
    progress, thread = raised.value.args
    assert progress.done > 0 and progress.phase and progress.unit
    assert thread == threading.get_ident()
    assert burst.check(FAILED, exact=True).exact == (Fraction(199, 10_000),)


def test_a_chain_serves_again_after_its_check_was_stopped():
    ring = iba.parse("dtmc module m x : [0..9999]; [] true -> (x'=mod(x+1, 10000)); endmodule")

    def after_building(progress):
        if progress.done > 1_000_000:
            stop(progress)

    with pytest.raises(Enough):
        ring.check("P=? [ F=1000000000 x=0 ]", all_states=True, progress=after_building)
    assert ring.check("S=? [ x<5000 ]", all_states=True).value == pytest.approx(0.5)


def test_the_callback_may_use_the_same_model(burst):
    inner = []
    burst.check(FAILED, constants={"N": 9000}, progress=lambda _: inner.extend(burst.check(FAILED)))
    assert inner[0].value == pytest.approx(0.0199)


def test_other_threads_run_during_a_call(burst):
    has_begun, has_run = threading.Event(), threading.Event()

    def until_then(progress):
        has_begun.set()
        if has_run.is_set():
            stop(progress)

    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(burst.check, FAILED, constants=ENDLESS, progress=until_then)
        has_begun.wait()
        assert iba.Automaton.from_ltl("F a").states == 2
        has_run.set()
        assert isinstance(call.exception(), Enough)


def test_threads_share_a_model(burst):
    def failure(messages):
        return burst.check(FAILED, constants={"N": messages}, exact=True)[0].exact

    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(failure, range(1, 65)))
    assert found == [1 - Fraction(99, 100) ** messages for messages in range(1, 65)]


def test_ctrl_c(in_new_interpreter):
    printed = in_new_interpreter("""
        import os, signal, threading
        signal.signal(signal.SIGINT, signal.default_int_handler)
        model = iba.load(EXAMPLES / "burst.pm", {"N": 10**9, "MAX": 1, "loss": 0.5})
        os.mkfifo("silent")
        for call in (lambda: model.check('P=? [ F "failed" ]'), lambda: iba.load("silent")):
            try:
                threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
                call()
            except KeyboardInterrupt:
                print(model.check('P=? [ F "failed" ]', constants={"N": 1}, exact=True)[0].exact)
    """)
    assert printed == "1/2\n1/2\n"


def test_the_interpreter_may_end_during_a_call(in_new_interpreter):
    printed = in_new_interpreter("""
        import threading
        begun = threading.Event()
        values = {"N": 10**9, "MAX": 1, "loss": 0.5}
        model = iba.load(EXAMPLES / "burst.pm", values, progress=lambda _: begun.set())
        threading.Thread(target=model.describe, daemon=True).start()
        print(begun.wait())
    """)
    assert printed == "True\n"


def test_a_forked_process_can_use_what_it_inherits(in_new_interpreter):
    printed = in_new_interpreter("""
        import multiprocessing
        model = iba.load(EXAMPLES / "link.pm", threads=2)
        def work(steps):
            automaton = iba.disambiguate(iba.Automaton.from_ltl(f"G (req -> X[{steps}] ack)"))
            return model.check(automaton, exact=True)[0].exact
        here = [work(11), work(12)]
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(work, [11, 12]) == here)
    """)
    assert printed == "True\n"


def test_a_model_that_is_busy_at_a_fork_says_so(in_new_interpreter):
    printed = in_new_interpreter("""
        import os
        model = iba.load(EXAMPLES / "burst.pm", {"N": 10**9, "MAX": 1, "loss": 0.5})
        def fork(_):
            if os.fork() == 0:
                try:
                    model.describe()
                except iba.Error as error:
                    print(error, flush=True)
                os._exit(0)
            os.wait()
            raise SystemExit
        model.describe(progress=fork)
    """)
    assert "forked" in printed


def test_a_small_budget_spills_and_leaves_nothing(examples, tmp_path):
    values = {"N": 50_000, "MAX": 2, "loss": 0.001}
    model = iba.load(examples / "burst.pm", values, memory="1M", scratch=tmp_path, threads=2)
    assert model.check(FAILED)[0].value == pytest.approx(1 - (1 - 1e-6) ** 50_000, rel=1e-6)
    assert not list(tmp_path.iterdir())
    tmp_path.rmdir()
    with pytest.raises(FileNotFoundError, match="scratch"):
        model.check(FAILED, constants=ENDLESS)


def test_a_budget_in_bytes_gets_one_warning(examples):
    with pytest.warns(iba.InputWarning, match="counts bytes"):
        model = iba.load(examples / "link.pm", memory=4)
    assert model.describe(threads=1).states == 6


def test_a_full_scratch_folder(in_new_interpreter):
    printed = in_new_interpreter("""
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))
        model = iba.load(EXAMPLES / "burst.pm", {"N": 10**9, "MAX": 1, "loss": 0.5}, memory="1M")
        try:
            model.describe()
        except iba.LimitError as error:
            print(error, error.lower, model.describe(constants={"N": 1}).states)
    """)
    assert "disk space" in printed and printed.endswith("None 3\n")


@pytest.mark.skipif(not os.access("/proc/self/statm", os.R_OK), reason="needs /proc")
def test_a_refused_allocation(in_new_interpreter):
    # A parsed model is held outside the budget, in allocations whose failure aborts a Rust program.
    printed = in_new_interpreter("""
        import resource
        text = "dtmc module m x : [0..1];" + "[] x=0 -> (x'=1);" * 1_000_000 + "endmodule"
        used = int(open("/proc/self/statm").read().split()[5]) * resource.getpagesize()
        unlimited = resource.getrlimit(resource.RLIMIT_DATA)
        resource.setrlimit(resource.RLIMIT_DATA, (used + (100 << 20), unlimited[1]))
        try:
            iba.parse(text, memory="1G")
        except (iba.LimitError, MemoryError) as error:
            resource.setrlimit(resource.RLIMIT_DATA, unlimited)
            print(str(error) or "out of memory", iba.load(EXAMPLES / "link.pm").describe().states)
    """)
    assert printed.startswith("out of memory") and printed.endswith(" 6\n")


def test_deep_input_on_a_small_stack(in_new_interpreter):
    printed = in_new_interpreter("""
        import threading
        def work():
            deep = "min(1, " * 450 + "x" + ")" * 450
            model = iba.parse(f"dtmc module m x : [0..1]; [] {deep}>=0 -> (x'=1); endmodule")
            print(model.check("P>0 [ F " * 45 + "x=1" + " ]" * 45)[0].value)
            try:
                model.check("P>0 [ F " * 100_000 + "x=1" + " ]" * 100_000)
            except iba.InputError:
                print("refused")
        threading.stack_size(128 << 10)
        threading.Thread(target=work).start()
    """)
    assert printed == "True\nrefused\n"


def test_a_panic_is_an_exception():
    automaton = iba.Automaton.from_ltl("F a")
    # The public method would refuse these states.
    with pytest.raises(iba.Error, match="a fault in iba itself"):
        next(automaton._edges(100, 101))
    assert len(list(automaton.edges())) == automaton.edge_count
