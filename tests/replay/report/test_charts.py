import numpy as np

from replay.report.charts import peaks


def test_downsampling_keeps_the_peaks():
    values = np.random.default_rng(0).normal(size=5000)
    kept = peaks([values], 100)
    assert len(kept) <= 102
    assert {values.argmin(), values.argmax(), 0, 4999} <= set(kept)
