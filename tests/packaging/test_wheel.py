import os
import subprocess
import sys
import zipfile

from tests.support.live import ROOT


def test_the_wheel_holds_all_that_the_demo_needs(tmp_path):
    """Unpacked outside the checkout and put first on the path, so no file of the checkout is used."""
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True, cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.split("/")[0].split("-")[0] for name in wheel.namelist()} == {
            "engine",
            "workstation",
            "birzha",
        }
        wheel.extractall(tmp_path / "site")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "QT_QPA_PLATFORM": "offscreen"}
        return subprocess.check_output(
            [sys.executable, *arguments], env=environment, cwd=tmp_path, encoding="utf-8"
        )

    assert python("-c", "from engine.common.resources import FORMS; print(FORMS)").startswith(str(tmp_path))
    demo = "demo", "--role", "operator", "--seconds", "0.5", "--clock", "2026-12-21T11:00:00"
    assert "COAL-D" in python("-m", "engine", *demo)
