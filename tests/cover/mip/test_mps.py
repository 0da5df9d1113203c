import highspy
import pytest

from ocpgeo.export.cover_files import write_mps
from tests.cover.oracle import KINDS, Oracle, random_problem


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("goal", [{}, {"budget": 6}, {"share": 0.6}])
def test_the_exported_formulation_has_the_true_optimum(tmp_path, kind, goal):
    problem = random_problem(kind, seed=4)
    oracle = Oracle(problem)
    choices, total = oracle.choices(), oracle.coverable_weight
    if "budget" in goal:
        best = min(total - weight for _, cost, weight, _ in choices if cost <= 6)
    elif "share" in goal:
        best = min(cost for _, cost, weight, _ in choices if weight >= 0.6 * total)
    else:
        best = min(cost for _, cost, _, full in choices if full)

    write_mps(problem, tmp_path / "formulation.mps", **goal)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    assert solver.readModel(str(tmp_path / "formulation.mps")) == highspy.HighsStatus.kOk
    solver.run()
    values = zip(solver.getLp().col_names_, solver.getSolution().col_value, strict=True)
    columns = [int(name[1:]) for name, value in values if name[0] == "x" and value > 0.5]
    assert solver.getObjectiveValue() == pytest.approx(best, abs=1e-6)
    assert oracle.allowed(columns)
    value = total - oracle.weight(columns) if "budget" in goal else oracle.cost(columns)
    assert value == pytest.approx(best, abs=1e-6)
