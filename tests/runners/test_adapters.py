import socket
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import trom
from trom.errors import ModelError, OptionError, StaleSamplesWarning
from trom.models import Program, UMBridge
from trom.problem import read_problem

BOX = trom.Box({"a": (0, 1), "b": (1, 2)})
SERVER = """
import functools, sys, time, umbridge
from aiohttp import web

class Columns(umbridge.Model):
    scale = 1
    def get_input_sizes(self, config): return [1, 1]
    def get_output_sizes(self, config): return [2, 2]
    def supports_evaluate(self): return True
    def __call__(self, p, config):
        (a,), (b,) = p
        exec(config.get("action", ""))
        product = self.scale * config.get("factor", 1) * a * b
        return [[a, b], [product, float(config.get("last", 0))]]

web.run_app = functools.partial(web.run_app, host="127.0.0.1")
umbridge.serve_models([Columns("forward")], int(sys.argv[1]))
"""


@pytest.mark.posix
def test_a_program_on_two_workers():
    program = Program(
        [
            "awk",
            "-v",
            "a={a}",
            "-v",
            "b={b}",
            'BEGIN { print "# result"; printf "%.17g, %.17g", a + b, a * b }',
        ],
        BOX.names,
    )
    assert trom.build(program, BOX, 2, 1e-12, workers=2, max_calls=12)([0.3, 1.5]) == pytest.approx(
        [1.8, 0.45]
    )


@pytest.mark.posix
def test_values_are_appended_and_an_output_file_is_read():
    assert Program(["echo", "1D2"])(np.array([0.1, 1e-12])).tolist() == [[100, 0.1, 1e-12]]
    assert (
        Program(["sh", "-c", 'echo noise; echo "$1" > "$0"', "{output}", "{a}"], ["a"])(
            np.array([0.5])
        )
        == 0.5
    )


@pytest.mark.posix
def test_arguments_never_meet_a_shell(tmp_path):
    with pytest.raises(ModelError, match=r"not numbers: '\$\(touch x\); touch y"):
        Program(["echo", "$(touch x); touch y"], cwd=tmp_path)(np.ones(1))
    assert not list(tmp_path.iterdir())
    with pytest.raises(OptionError, match="list of arguments"):
        Program("echo 1")
    with pytest.raises(OptionError, match=r"no \{b\}"):
        Program(["echo", "{a}", "{bb}"], BOX.names)


@pytest.mark.posix
@pytest.mark.parametrize(
    ("command", "words"),
    [
        (["sh", "-c", "echo diverged >&2; exit 3"], "a=.*status 3: diverged"),
        (["./absent"], "cannot be started"),
    ],
)
def test_a_failing_program_is_reported(command, words):
    with pytest.raises(ModelError, match=words):
        trom.build(Program(command), BOX)


@pytest.mark.posix
def test_a_timeout_kills_the_programs_children_too(tmp_path):
    with pytest.raises(ModelError, match=r"timeout of 0\.5 s"):
        Program(["sh", "-c", "sleep 60 & echo $! > child; wait"], timeout=0.5, cwd=tmp_path)(
            np.ones(1)
        )
    child = int((tmp_path / "child").read_text())
    deadline = time.monotonic() + 10
    while any(
        p.pid == child and p.info["status"] != psutil.STATUS_ZOMBIE
        for p in psutil.process_iter(["status"])
    ):
        assert time.monotonic() < deadline


@pytest.mark.posix
def test_a_programs_identity_follows_its_files(tmp_path):
    program = Program(["sh", "solver.sh"], cwd=tmp_path)
    identities = set()
    for text in ("echo 1", "echo 2"):
        (tmp_path / "solver.sh").write_text(text)
        identities.add(program.identity)
    assert len(identities) == 2


@pytest.mark.posix
def test_fortrans_exponents_and_tiny_negative_arguments():
    assert Program(["echo", "0.5771964-104", "-1.+100"])(np.ones(0)).tolist() == [
        [5.771964e-105, -1e100]
    ]
    code = "import argparse; p = argparse.ArgumentParser(); p.add_argument('--k')"
    code += "; print(p.parse_args().k)"
    program = Program([sys.executable, "-c", code, "--k", "{k_{cat}}"], ["k_{cat}"])
    assert program(np.array([-1.1102230246251565e-16])) == -1.1102230246251565e-16


@pytest.fixture(scope="module")
def url():
    """A real UM-Bridge server on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-u", "-c", SERVER, str(port)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            assert any("Running on" in line for line in server.stdout)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def test_a_servers_vectors_are_the_columns_and_another_model_on_its_port_is_noticed(url, tmp_path):
    path = tmp_path / "p.yaml"
    path.write_text(
        f"model: {{umbridge: '{url}', config: {{factor: 1e1}}}}\n"
        f"parameters: {{a: [0, 1], b: [1, 2]}}\n"
        "observations: {index: t, at: [1, 2], columns: [A, B]}\n"
        "surrogate: {nodes: 2, max_calls: 10}"
    )
    assert read_problem(path).build(tmp_path, workers=2)([0.3, 1.5]) == pytest.approx(
        [0.3, 4.5, 1.5, 0]
    )
    assert UMBridge(url, config={"action": "Columns.scale = 2"})(np.array([0.5, 3])).tolist() == [
        0.5,
        3,
        3,
        0,
    ]
    with pytest.warns(StaleSamplesWarning):
        assert read_problem(path).build(tmp_path)([0.3, 1.5]) == pytest.approx([0.3, 9, 1.5, 0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"name": "other"}, "no UM-Bridge model 'other'.*ModelNotFound"),
        ({"config": {"action": "1 / 0"}}, "status 500; the model failed on the server"),
        ({"config": {"last": "nan"}}, "output 3 is nan"),
        ({"config": {"action": "time.sleep(2)"}, "timeout": 1}, r"a=.*timeout of 1 s"),
    ],
)
def test_a_servers_failure_is_told_in_words(url, options, words):
    with pytest.raises(ModelError, match=words):
        trom.build(UMBridge(url, **options), BOX, 2)


def test_a_server_with_other_inputs_is_refused(url):
    with pytest.raises(ModelError, match="takes 2 parameters"):
        UMBridge(url)(np.ones(3))
