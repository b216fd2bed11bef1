"""The store's password is never shown or written."""

from importlib.util import find_spec

import pytest
from sqlalchemy import URL

from tests.helpers.processes import free_port

pytestmark = pytest.mark.slow
CHEAP = "model=least_squares"
POSTGRESQL_DRIVER = URL.create("postgresql").get_driver_name()


@pytest.mark.parametrize("scheme", ["http", "postgresql", "nonsense"])
@pytest.mark.parametrize("password", ["sec/ret", "sec@ret#x", "12/sec?ret", "sec ret:%41", "[secret"])
def test_a_password_is_never_shown_whatever_it_holds(cli, monkeypatch, home, scheme, password):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"{scheme}://me:{password}@127.0.0.1:{free_port()}/runs")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    is_a_mistake = scheme == "nonsense" or (scheme == "postgresql" and not find_spec(POSTGRESQL_DRIVER))
    printed = cli("forecast", "0" * 32, "any.csv", code=2 if is_a_mistake else 1)
    assert "127.0.0.1" in printed
    assert "sec" not in printed


def test_a_store_that_is_down_fails_no_run_and_logs_no_password(cli, monkeypatch, home):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:hid/den@127.0.0.1:{free_port()}")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    printed = cli("run", CHEAP, "hydra.verbose=true", code=1)
    assert len(list(home.glob("runs/*/forecast.png"))) == 1
    written = b"".join(file.read_bytes() for file in home.rglob("*") if file.suffix in (".log", ".yaml", ".json"))
    assert "hid/" not in printed + written.decode()
    assert "hid%" not in printed + written.decode()
