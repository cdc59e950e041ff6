import pytest

import estim
from data_pipelines import recipes
from estim.analysis.methods.revisions import with_revisions
from estim.analysis.methods.trends import Trends
from estim.filters.base import choose_filter
from estim.runs.session import plan
from estim.statespace.observations import prepare
from models.fujita_nakajima import common, model
from models.fujita_nakajima.equations import Economy
from models.fujita_nakajima.replication.accuracy import errors
from models.fujita_nakajima.replication.study import Study

pytestmark = pytest.mark.slow

US = Economy(rho_z=0.9953, sigma_z=0.0048, mu=0.299, kappa=0.091, sigma_x=0.0498)


@pytest.mark.parametrize("economy", [Economy(), US], ids=["paper", "us"])
def test_the_fast_solutions_follow_the_krusell_smith_economy(economy):
    study = Study(economy, layoffs=True, samples=2, seed=0, tolerance=0.003)
    weeks, table = study.samples[0], errors(study)
    matches = economy.finding(weeks.theta) * (weeks.labour_force - weeks.employment[:-1])
    assert weeks.hires == pytest.approx(matches, rel=1e-7)
    workers = table.drop(["creation_rate", "destruction_rate"])
    assert (workers["linear"] < 0.3 * workers["sd"]).all()
    assert (workers["reduced"] < 0.5 * workers["linear"]).all()
    assert (workers["reduced"] < 0.1 * workers["sd"]).all()
    assert (table["reduced, less its mean"] < 0.25 * table["sd"]).all()


def test_the_replication_is_near_table_5_and_scores_no_tuned_figure():
    found = estim.replicate(model)
    table = found.table()
    assert set(found.table("not-scored")["table"]) >= {"3", "4", "6, layoffs only"}
    assert not {"3", "4", "6, layoffs only"} & set(table["table"])
    cycles = table[table["table"].str.startswith("5") & table["name"].str.contains("sd of")]
    assert cycles["ours"].to_numpy() == pytest.approx(cycles["published"].to_numpy(), rel=0.2)
    assert table.loc[~table["ok"], "note"].str.match(r"Off by \S+ \w").all()
    assert all(found.plot(name).axes for name in found.figures)


def test_draws_from_the_priors_solve():
    findings = {finding.check: finding for finding in estim.check(model, draws=100).findings}
    assert [finding.message for finding in findings.values() if finding.status != "ok"] == []
    assert "of 100 draws" in findings["priors"].message


def test_the_guided_filter_keeps_the_data_where_nearly_singular_errors_defeat_its_pilots():
    """A posterior draw for 1951-95, on the data as they were first detrended. The last pilot's guide loses millions."""
    own = {"rho_z": 0.99428, "sigma_z": 0.00567, "mu": 0.2983, "kappa": 0.0861, "sigma_x": 0.0548}
    sizes = {"sigma_jfr": 0.0239, "sigma_jsr": 0.00139, "sigma_ur": 0.00175}
    coefficients = [0.294, 0.268, -0.642, -0.173, 0.94, -0.818, -0.466, 0.843, 0.634, 0.252, 0.407, 0.995]
    law = dict(zip((c.name for c in common.error_coefficients), coefficients, strict=True))
    planned = plan(common, recipes.worker_flows("1951-01", "1995-12"), own | sizes | law, None, (), "converged")
    trends = Trends(planned.dataset)
    space = with_revisions(planned.space, trends.revisions(len(planned.dataset.frame) - 1))
    rows = prepare(space.model, trends.in_real_time())
    gaussian = choose_filter(space.model, "unscented").one_pass(space, rows, 0).loglik
    passes = [choose_filter(space.model, "guided").one_pass(space, rows, seed).loglik for seed in range(3)]
    assert passes == pytest.approx([gaussian] * 3, abs=100)
    assert max(passes) - min(passes) < 15
