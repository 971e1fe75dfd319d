from tests.plants import DISC, write_toml

HISTORY = "time,speed,trough_level,vacuum,cake_moisture\n2026-03-14T00:00:00Z,0.5,1.2,65,24\n"


def test_the_report_replaces_an_earlier_report_and_no_other_file(cli, tmp_path):
    plant = write_toml(tmp_path / "plant.toml", {"filters": {"F1": DISC}})
    march, april = tmp_path / "march.csv", tmp_path / "april.csv"
    march.write_text(HISTORY)
    april.write_text(HISTORY)
    replay = "replay", plant, "--out", tmp_path / "out.csv", "--report"

    status, _, err = cli(*replay, march, april)  # the report's name was forgotten
    assert (status, march.read_text()) == (2, HISTORY)
    assert "is not a report" in err
    assert [cli(*replay, tmp_path / "report.html", april).status for _ in range(2)] == [0, 0]
