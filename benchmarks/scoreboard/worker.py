"""What runs in the scoreboard's worker processes. It imports the product late, so that it can be another commit's."""

import sys


def use_packages_of(folder):
    """Has a worker import another commit's product, and still this checkout's benchmarks."""
    sys.path.insert(0, folder)


def score_line(site, label, is_release):
    from benchmarks.scoreboard.trials import TRIALS

    if is_release:
        from benchmarks.scoreboard.released import estimator
    else:
        from benchmarks.scoreboard.current import Estimator

        estimator = Estimator()
    trial, *arguments = TRIALS[site][label]
    figures = (
        f"{name} {value:z.1f}" if isinstance(value, float) else f"{name} {value}"
        for name, value in trial(estimator, *arguments).items()
    )
    return f"{site}, {label}: {'; '.join(figures)}"
