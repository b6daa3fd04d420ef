import numpy as np
import pytest

import noyse
from tests.support import refusal, run_json


@pytest.mark.slow
def test_compare_shows_an_increase_and_refuses_another_reference(cases, edited):
    louder = edited("j_all")
    for path in louder.glob("*.s.csv"):
        levels = np.loadtxt(path, delimiter=",", skiprows=1) + np.r_[0, np.full(24, 2.0)]
        np.savetxt(path, levels, "%.3f", ",", header=path.read_text().splitlines()[0], comments="")
    found = run_json("compare", cases / "j_all", louder, "--report", louder / "change.html")["points"]["flyover"]
    assert (found["difference"], found["increase"]) == (pytest.approx(2, abs=0.01), "shown")
    assert "0.1 dB is shown" in (louder / "change.html").read_text()
    assert noyse.compare(louder, cases / "j_all")["points"]["flyover"]["increase"] == "ruled out"
    assert noyse.compare(cases / "j_all", louder, threshold_db=1.8)["points"]["flyover"]["runs_needed"] > 0
    assert "references differ" in refusal("compare", cases / "b_refheight", cases / "b_refheight_rule")
    assert "Appendix B" in refusal("compare", cases / "b_method", cases / "j_all")
