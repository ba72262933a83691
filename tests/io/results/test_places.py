from pathlib import Path

from scaa.io.results.destination import default_out


def test_the_configurations_of_two_stocks_get_two_folders(tmp_path):
    (tmp_path / "cod").mkdir()
    (tmp_path / "cod" / "cn.dat").touch()
    for model, name in (
        ("cod/model.cfg", "cod"),
        ("cod/conf/model.cfg", "cod-conf"),
        ("hake/conf/model.cfg", "hake-conf"),
        ("hake/final.cfg", "hake-final"),
    ):
        assert default_out(str(tmp_path / model)) == Path("results") / name
