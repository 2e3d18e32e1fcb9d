"""Runs the real program, which must be on PATH."""

import math
import os
import shutil
import sys
from pathlib import Path

import pytest

import lipsolve

pytestmark = pytest.mark.skipif(
    shutil.which("lipsolve") is None and os.environ.get("CI") != "true", reason="lipsolve is not on PATH"
)

EXAMPLE = Path(__file__).parents[3] / "examples" / "python" / "model.toml"

PLUGIN = """
print("banner", end="")
import subprocess
import lipsolve

@lipsolve.oracle(batch=True, outputs=["square"])
def f(x, *, centre):
    print("chatter")
    subprocess.run(["cat"], check=True)
    return (x - centre) ** 2

@f.bound("slopes")
def on_box(x, *, centre):
    return lipsolve.Knowledge(slopes=[(2 * (x.lo - centre), 2 * (x.hi - centre))])

lipsolve.serve(f)
"""


@pytest.fixture(autouse=True)
def _plugins_find_the_package(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("PYTHONPATH", str(Path(lipsolve.__file__).parents[1]))


def test_the_example() -> None:
    result = lipsolve.solve(EXAMPLE, gap=1e-3, workers=1)
    least = min(math.sin(x) + math.sin(10 * x / 3) for x in (2.7 + i / 1000 for i in range(4801)))
    assert (result.status, result.certified, result.settings["gap"]) == ("optimal", True, 1e-3)
    assert result.bound is not None
    assert result.bound <= least
    assert result.objective == pytest.approx(least, rel=1e-3)
    assert result.oracles["height"].evaluations > 0


def test_a_noisy_plugin_with_batches_and_boxes(tmp_path: Path) -> None:
    (tmp_path / "f.py").write_text(PLUGIN)
    model = tmp_path / "-модель 1.toml"
    model.write_text('maximize = "x"\nvariables.x = [-5, 5]\nconstraints.near = "f.square(x) <= 4"\n')
    (tmp_path / "f.toml").write_text(f"[oracles.f]\nplugin = ['{sys.executable}', 'f.py']\noutputs = ['square']\n")
    result = lipsolve.solve(model, config=tmp_path / "f.toml", set={"oracles.f.params": {"centre": 1}}, workers=1)
    assert result.status == "optimal"
    assert result.solution == pytest.approx({"x": 3}, abs=1e-3)
    assert result.oracles["f"].boxes > 0


def test_no_solution_is_a_result(tmp_path: Path) -> None:
    model = tmp_path / "model.toml"
    model.write_text('variables.x = [0, 1]\nconstraints.far = "x >= 2"\n')
    result = lipsolve.solve(model)
    assert (result.status, result.solution, result.objective) == ("infeasible", None, None)


def test_bad_input_raises(tmp_path: Path) -> None:
    with pytest.raises(lipsolve.InputError, match="absent"):
        lipsolve.solve(tmp_path / "absent.toml")
    with pytest.raises(lipsolve.InputError, match="time-limt"):
        lipsolve.solve(EXAMPLE, time_limt=1)
    with pytest.raises(FileNotFoundError):
        lipsolve.solve(EXAMPLE, executable=tmp_path / "lipsolve")
