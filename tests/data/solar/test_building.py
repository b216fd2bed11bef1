"""Building a series from station files, and from an FTP server on loopback that stands in for the archive."""

import ftplib
import gzip
import logging
import socket
import threading
import traceback

import numpy as np
import pandas as pd
import pytest
from pvlib.iotools import read_surfrad
from pvlib.solarposition import get_solarposition
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from qbench.data.solar import archive
from qbench.data.solar.build import build_from_archive, build_from_folder
from qbench.data.solar.hourly import stamped_at_start
from qbench.data.solar.hourly_file import built_path, read_hourly
from qbench.data.solar.load import load_station
from qbench.data.solar.station_files import read_station_file
from qbench.data.solar.stations import find_station
from qbench.errors import MissingData, UserError

USERNAME, PASSWORD, WRONG_PASSWORD = "made-up-user", "made-up-password", "made-up-mistake"
FIRST_MINUTE = 18 * 60


def bsrn_text(code="BON", month=1, ghi=(100,) * 60):
    site = find_station(code)
    header = (
        f"*U0001\n 99 {month:2d} 2021  1\n*U0004\n -1 -1 -1\n 13  4\nRue de l'Été 1\n{'XXX':20} XXX\n{'XXX':15} XXX\n"
        f" {site.latitude + 90:7.3f} {site.longitude + 180:7.3f}  100 XXXXX\n -1 -1 -1\n   0  0\n*U0100\n"
    )
    return header + "".join(
        f"  1 {minute:4d}   {value:4d}   0.1    0    0      0   0.0    0    0\n"
        "              0   0.2    0    0    300   0.3  299  301     10.0  50.0  990\n"
        for minute, value in enumerate(ghi, FIRST_MINUTE)
    )


def pangaea_text(code="BON", ghi=(200,) * 60):
    site = find_station(code)
    return (
        f"/* DATA DESCRIPTION:\nCoverage:\tLATITUDE: {site.latitude} * LONGITUDE: {site.longitude}\n*/\n"
        "Date/Time\tSWD std dev [W/m**2]\tSWD [W/m**2]\tT2 [°C]\n"
    ) + "".join(f"2021-01-02T18:{minute:02d}\t0.5\t{value}\t10.0\n" for minute, value in enumerate(ghi))


def surfrad_text(longitude=-88.37, ghi=(300.0,) * 60, day=3, hour=18, step=1):
    return f" Bondville\n   40.05 {longitude}  213 m version 1\n" + "".join(
        f" 2021 {day:3d}  1 {day:2d} {hour:2d} {step * minute:2d} 18.000  60.00 {value:7.1f} 0{'     1.0 0' * 19}\n"
        for minute, value in enumerate(ghi)
    )


def write(path, text, encoding="latin-1"):
    path.parent.mkdir(parents=True, exist_ok=True)
    content = text.encode(encoding)
    path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)
    return path


def built(code="BON"):
    return read_hourly(built_path(find_station(code))).dropna().tolist()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "files").mkdir()
    return tmp_path / "files"


@pytest.fixture(autouse=True)
def own_port(monkeypatch):
    """Point pvlib at a loopback port that this test holds, so that nothing here can reach the real archive."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        monkeypatch.setattr("pvlib.iotools.bsrn.BSRN_FTP_URL", "127.0.0.1")
        monkeypatch.setattr(ftplib.FTP, "port", held.getsockname()[1])
        monkeypatch.setenv("BSRN_USERNAME", USERNAME)
        monkeypatch.setenv("BSRN_PASSWORD", PASSWORD)
        yield held


@pytest.fixture
def served(folder, own_port):
    """The root folder of an FTP server whose refusals repeat the credentials they were given."""

    class Handler(FTPHandler):
        authorizer = DummyAuthorizer()

        def handle_auth_failed(self, msg, password):
            self.respond(f"530 No account {self.username} with password {password}.")

    Handler.authorizer.add_user(USERNAME, PASSWORD, str(folder))
    server = FTPServer(own_port, Handler, ioloop=IOLoop())
    stop = threading.Event()

    def serve():
        while not stop.is_set():
            server.ioloop.loop(timeout=0.01, blocking=False)

    thread = threading.Thread(target=serve)
    thread.start()
    yield folder
    stop.set()
    thread.join()
    server.close_all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rows", "present", "mean"),
    [("qiq0124.dat.gz", 44_640, 44_640, 71.955), ("pay0616.first-day.dat.gz", 1440, 1439, 214.502)],
)
def test_real_bsrn_files_give_the_reference_values(samples, name, rows, present, mean):
    ghi = read_station_file(samples / name).ghi
    assert (len(ghi), ghi.count()) == (rows, present)
    assert ghi.mean() == pytest.approx(mean, abs=0.0005)


@pytest.mark.parametrize("name", ["BRB_radiation_2019-04.first-day.tab", "SPO_radiation_2017-04.first-day.tab"])
def test_real_pangaea_exports_are_read_by_column_name(samples, name):
    header_lines = (samples / name).read_text(encoding="utf-8").splitlines().index("*/") + 1
    table = pd.read_csv(samples / name, sep="\t", skiprows=header_lines, index_col="Date/Time", parse_dates=True)
    expected = table["SWD [W/m**2]"].astype(float).tz_localize("UTC")
    pd.testing.assert_series_equal(read_station_file(samples / name).ghi, expected, check_names=False)


def test_a_real_surfrad_file_reads_as_pvlib_reads_it(samples):
    expected = read_surfrad(samples / "bon18001.dat")[0]["ghi"]
    pd.testing.assert_series_equal(read_station_file(samples / "bon18001.dat").ghi, expected)


def test_a_real_surfrad_files_stamps_are_moved_to_where_its_own_zenith_angles_put_them(samples):
    table, header = read_surfrad(samples / "bon18001.dat")
    assert read_station_file(samples / "bon18001.dat").stamps_mark_ends
    zenith = stamped_at_start(table["solar_zenith"]).loc[lambda angles: angles < 78]
    sun = get_solarposition(zenith.index + pd.Timedelta(seconds=30), header["latitude"], header["longitude"])
    assert np.std(sun["apparent_zenith"].to_numpy() - zenith.to_numpy()) < 0.01  # a minute's error gives 0.08


@pytest.mark.parametrize("step", [1, 3])
def test_a_surfrad_hour_ends_with_the_sample_stamped_on_the_next_hour_even_in_the_next_file(folder, step):
    count = 60 // step
    write(folder / "bon21003.dat", surfrad_text(ghi=(900.0, *(10.0,) * (count - 1)), hour=23, step=step))
    write(folder / "bon21004.dat", surfrad_text(ghi=(10.0 + count, *(5.0,) * (count - 1)), day=4, hour=0, step=step))
    build_from_folder("BON", folder)
    hours = read_hourly(built_path(find_station("BON"))).dropna()
    assert {f"{start:%d %H}": ghi for start, ghi in hours.items()} == {"03 23": 11, "04 00": 5}


@pytest.mark.parametrize("code", ["PAY", "BRB", "BON"])
def test_real_files_are_matched_to_their_station(samples, folder, code):
    source = next(path for path in samples.iterdir() if path.name.upper().startswith(code))
    (folder / source.name).write_bytes(source.read_bytes())
    assert build_from_folder(code, folder).hours_read == 24


def test_mixed_and_nested_files_become_one_series_that_loads(folder):
    write(folder / "bon0121.dat.gz", bsrn_text())
    write(folder / "exports" / "BON.TAB", pangaea_text())
    write(folder / "noaa" / "2021" / "bon21003.dat", surfrad_text())
    write(folder / "notes.txt", "not data")
    write(folder / "._bon21003.dat", "left by macOS")
    summary = str(build_from_folder("bon", folder))
    assert load_station("BON", hours=3).values[:, 0].tolist() == [100, 200, 300]
    assert "read 3 hours from 3 file(s)" in summary
    assert "notes.txt" in summary
    assert "needs 2,530 daytime hours" in summary


@pytest.mark.parametrize(("text", "missing"), [(bsrn_text, -999), (pangaea_text, ""), (surfrad_text, -9999.9)])
def test_each_formats_missing_mark_counts_against_the_hour(folder, text, missing):
    write(folder / "a.dat", text(ghi=(missing,) * 13 + (50,) * 47))
    with pytest.raises(UserError, match="80% of its GHI samples"):
        build_from_folder("BON", folder)
    write(folder / "a.dat", text(ghi=(missing,) * 12 + (50,) * 48))
    build_from_folder("BON", folder)
    assert built() == [50]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [bsrn_text, pangaea_text, surfrad_text])
def test_a_file_saved_again_on_windows_reads_the_same(folder, text, encoding):
    path = write(folder / "a.dat", (text(ghi=(5, 6)) + "\n").replace("\n", "\r\n"), encoding)
    assert read_station_file(path).ghi.tolist() == [5, 6]


def test_a_surfrad_longitude_without_its_sign_is_west(folder):
    assert read_station_file(write(folder / "a.dat", surfrad_text(longitude=88.37))).longitude == -88.37


def test_a_later_build_adds_and_corrects_hours_but_erases_none(folder):
    write(folder / "first" / "a.dat.gz", bsrn_text(ghi=(1,) * 60 + (2,) * 60))
    write(folder / "second" / "a.dat.gz", bsrn_text(ghi=(-999,) * 60 + (20,) * 60 + (30,) * 60))
    build_from_folder("BON", folder / "first")
    summary = build_from_folder("BON", folder / "second")
    assert built() == [1, 20, 30]
    assert (summary.hours_read, summary.hours_stored) == (2, 3)


@pytest.mark.parametrize(
    "text",
    [
        "time_utc,ghi,remark\n2020-06-01T10:00:00Z,812.4,dome cleaned\n",
        "time_utc,ghi\n2020-06-01T10:00:00Z,812.43217\n",
        "time_utc,ghi\n2020-06-01T12:00:00+02:00,812.4\n",
        "time_utc,ghi\n2020-06-01T10:00:00Z,812.4\n2020-06-01T11:00:00Z,\n",
        "# from the roof\ntime_utc,ghi\n2020-06-01T10:00:00Z,812.4\n",
        "time_utc,ghi\n2020-06-01T10:00:00Z,\n",
    ],
)
def test_a_users_series_that_a_build_would_change_is_named_before_any_work(folder, text):
    path = write(built_path(find_station("BON")), text)
    write(folder / "a.dat", "not a station file, which a build that had started would refuse")
    with pytest.raises(UserError, match=r"BON\.csv"):
        build_from_folder("BON", folder)
    with pytest.raises(UserError, match=r"BON\.csv"):
        build_from_archive("BON", "2021-01", "2021-01")
    assert path.read_text() == text


def test_a_link_to_a_users_series_stays_a_link(folder, tmp_path):
    path = built_path(find_station("BON"))
    path.parent.mkdir(parents=True)
    path.symlink_to(write(tmp_path / "mine.csv", "time_utc,ghi\n2020-06-01T10:00:00Z,812.4\n"))
    write(folder / "a.dat", bsrn_text())
    with pytest.raises(UserError, match=r"BON\.csv is a link"):
        build_from_folder("BON", folder)
    assert path.is_symlink()


def test_a_value_that_the_user_corrected_outlasts_every_later_build(folder):
    write(folder / "a.dat", bsrn_text(ghi=(1,) * 60 + (2,) * 60))
    assert "Kept" not in str(build_from_folder("BON", folder))
    path = built_path(find_station("BON"))
    path.write_text(path.read_text().replace(",2.0", ",2.5"))
    write(folder / "b.tab", pangaea_text())
    for _ in range(2):
        assert "Kept the stored values of 1 hour " in str(build_from_folder("BON", folder))
        assert built() == [1, 2.5, 200]


def test_a_series_that_an_earlier_release_built_gains_hours(folder):
    text = "time_utc,ghi\n2021-01-01T17:00:00Z,7.125\n2021-01-01T18:00:00Z,\n2021-01-01T19:00:00Z,9.0\n"
    write(built_path(find_station("BON")), text)
    write(folder / "a.dat", bsrn_text())
    build_from_folder("BON", folder)
    assert built() == [7.125, 100, 9]


@pytest.mark.parametrize("kept", [0, 60, -9, -40, -75])
@pytest.mark.parametrize(("name", "text"), [("b.dat.gz", bsrn_text), ("b.dat", bsrn_text), ("b.dat", surfrad_text)])
def test_a_truncated_file_is_named_and_nothing_is_written(folder, name, text, kept):
    write(folder / "a.tab", pangaea_text())
    path = write(folder / name, text())
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(UserError, match=rf"{name} is truncated"):
        build_from_folder("BON", folder)
    assert not built_path(find_station("BON")).exists()


@pytest.mark.parametrize("kept", [40, -7, -20])
def test_a_truncated_pangaea_export_is_named(folder, kept):
    with pytest.raises(UserError, match=r"a\.tab is truncated"):
        read_station_file(write(folder / "a.tab", pangaea_text()[:kept]))


def test_an_export_without_ghi_names_the_column(folder):
    with pytest.raises(UserError, match=r"a\.tab has no .*'SWD \["):
        read_station_file(write(folder / "a.tab", pangaea_text().replace("SWD [", "LWD [")))


@pytest.mark.parametrize(
    ("text", "place"), [(bsrn_text("E13"), "E13"), (pangaea_text("PAY"), "PAY"), (surfrad_text(-70.0), "latitude 40")]
)
def test_a_file_from_another_station_is_named_with_its_origin(folder, text, place):
    write(folder / "a.dat", text)
    with pytest.raises(UserError, match=rf"a\.dat was measured at {place}.*not at BIL"):
        build_from_folder("BIL", folder)


def test_a_folder_that_is_absent_empty_or_of_other_files_is_refused(folder):
    with pytest.raises(UserError, match="is not a folder"):
        build_from_folder("BON", folder / "absent")
    with pytest.raises(UserError, match="holds no BSRN"):
        build_from_folder("BON", folder)
    write(folder / "a.dat", "<html>Sign in</html>")
    with pytest.raises(UserError, match=r"a\.dat does not start like"):
        build_from_folder("BON", folder)


def test_the_archive_gives_the_months_it_has_and_lists_the_others(served):
    write(served / "bos" / "bos0121.dat.gz", bsrn_text("TBL", month=1))
    write(served / "bos" / "bos0321.dat.gz", bsrn_text("TBL", month=3, ghi=(300,) * 60))
    summary = build_from_archive("TBL", "2021-01", "2021-03")
    assert built("TBL") == [100, 300]
    assert "Not in the archive: 2021-02." in str(summary)


def test_a_truncated_archive_month_is_named_and_earlier_months_are_kept(served):
    write(served / "bon" / "bon0121.dat.gz", bsrn_text())
    damaged = write(served / "bon" / "bon0221.dat.gz", bsrn_text(month=2))
    damaged.write_bytes(damaged.read_bytes()[:-30])
    with pytest.raises(UserError, match=r"(?s)The archive's bon0221\.dat\.gz is truncated.*--start 2021-03"):
        build_from_archive("BON", "2021-01", "2021-03")
    assert built() == [100]


def test_an_archive_without_the_station_or_the_months_says_so(served):
    with pytest.raises(MissingData, match="no folder for this station"):
        build_from_archive("BON", "2021-01", "2021-01")
    (served / "bon").mkdir()
    with pytest.raises(MissingData, match=r"no files for BON .* from 2021-01 to 2021-02"):
        build_from_archive("BON", "2021-01", "2021-02")


@pytest.mark.parametrize("password", [WRONG_PASSWORD, WRONG_PASSWORD + "\n"])
def test_refused_credentials_reach_no_message_log_or_traceback(served, monkeypatch, caplog, capsys, password):
    monkeypatch.setenv("BSRN_PASSWORD", password)
    caplog.set_level(logging.DEBUG)
    with pytest.raises(UserError, match="BSRN_PASSWORD") as caught:
        build_from_archive("BON", "2021-01", "2021-01")
    shown = [record.getMessage() for record in caplog.records if record.name != "pyftpdlib"]
    shown += capsys.readouterr()
    error, frames = caught.value, caught.tb.tb_next
    while error:
        shown += traceback.TracebackException(type(error), error, frames, capture_locals=True).format()
        error = error.__context__
        frames = error and error.__traceback__
    assert USERNAME not in "".join(shown)
    assert WRONG_PASSWORD not in "".join(shown)


def test_an_archive_that_is_down_or_silent_is_reported(own_port, monkeypatch):
    monkeypatch.setattr(archive, "TIMEOUT_SECONDS", 0.1)
    with pytest.raises(MissingData, match="the connection failed"):
        build_from_archive("BON", "2021-01", "2021-01")
    own_port.listen()
    with pytest.raises(MissingData, match="TimeoutError"):
        build_from_archive("BON", "2021-01", "2021-01")
    assert socket.getdefaulttimeout() is None


def test_an_unset_credential_is_named(monkeypatch):
    monkeypatch.delenv("BSRN_PASSWORD")
    with pytest.raises(UserError, match="set BSRN_PASSWORD in the environment"):
        build_from_archive("BON", "2021-01", "2021-01")


@pytest.mark.parametrize(
    ("start", "end", "complaint"),
    [
        ("2021", "2021-02", "--start must be a month"),
        ("2021-01", "2021-13", "--end must be a month"),
        ("2021-03", "2021-01", "is after --end"),
        ("1921-01", "2021-01", "outside the archive"),
    ],
)
def test_a_bad_range_of_months_is_refused(start, end, complaint):
    with pytest.raises(UserError, match=complaint):
        build_from_archive("BON", start, end)
