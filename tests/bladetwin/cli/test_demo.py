import signal
from urllib.request import urlopen

import pytest

from tests.support.live import running


@pytest.mark.long
def test_the_demo_learns_the_simulated_loss_and_serves_until_it_is_stopped(tmp_path):
    def as_a_background_job():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    with running(tmp_path, "demo", "--serve", "--port", "0", preexec_fn=as_a_background_job) as process:
        lines = []
        while not lines or "Live page" not in lines[-1]:
            lines.append(next(process.stdout))
        with urlopen(lines[-1].split()[2], timeout=60) as page:
            assert b"Simulated data" in page.read()
        process.terminate()
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 0, errors
    assert "Traceback" not in errors
    _, _, _, _, low, _, high, true = next(line for line in lines if "Cp loss, %" in line).split()
    assert 0 < float(low.strip("(")) < float(true) < float(high.strip(")"))
    assert "52,560 read" in "".join(lines)
    assert "Simulated data" in (tmp_path / "demo-out/report.html").read_text()
