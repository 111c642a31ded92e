import json
import subprocess
import sys

import pytest

from support import CHECKER, SITES, load_script, needs_shared
from urban_massing import preset_names
from urban_massing.cli import main


@needs_shared
@pytest.mark.parametrize("method", ["plan", "vernetzer"])
def test_the_main_job(tmp_path, capsys, method):
    output = str(tmp_path / "m.gpkg")
    flags = ["--site", str(SITES[0]), "--set", f"streets.method={method}", "-o", output, "--json"]
    assert main(["generate", "quarter", *flags]) == 0
    assert load_script(CHECKER).check(output, json.loads(capsys.readouterr().out))[0] == []


@pytest.mark.parametrize("size", ["[50, 40]", "50,40"])
def test_warnings_go_to_standard_error(capsys, size):
    assert main(["generate", "quarter", "--set", f"site.size={size}", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["site_area"] == 2000
    assert err == f"warning: {json.loads(out)['warnings'][0]}\n"


def test_the_seed_flag(capsys):
    reports = []
    for flags in (["--seed", "0"], ["--set", "seed=0"], []):
        main(["generate", "quarter", *flags])
        reports.append(capsys.readouterr().out)
    assert reports[0] == reports[1] != reports[2]


def test_presets(capsys):
    assert main(["presets", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == preset_names()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("generate quartr", "Did you mean 'quarter'"),
        ("generate gone.toml", "gone.toml: no such file"),
        ("generate quarter --site gone.gpkg -o m.gpkg", "gone.gpkg: no such file"),
        ("generate quarter --site m.gpkg -o m.gpkg", "the site's own file"),
        ("generate quarter --set massing.rul=7013", "Did you mean massing.rule"),
        ("generate quarter --set massing.rule=70", "four digits"),
        ("generate quarter --set massing.rule", "KEY=VALUE"),
        ("generate quarter -o m.gpkg -o m.doc", "no format has the extension '.doc'"),
        ("generate quarter -o gone/m.gpkg", "does not exist"),
        ("render quarter", "-o PICTURE.png"),
        ("render quarter -o m.gif", "pictures cannot be '.gif'"),
        ("render quarter -o m.png --size 99999x4", "16384"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, monkeypatch, capsys, line, message):
    monkeypatch.chdir(tmp_path)
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert message in err
    assert (out, list(tmp_path.iterdir())) == ("", [])


def test_a_reader_that_stops_early_gets_no_traceback(tmp_path):
    command = [sys.executable, "-m", "urban_massing", "generate", "quarter", "-o", "a.gpkg"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as run:
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == (b"", 141)
    assert (tmp_path / "a.gpkg").exists()


def test_render_prints_only_the_metrics(tmp_path):
    flags = "render quarter -o a.png -o a.gpkg --size 64x40 --samples 1 --json".split()  # noqa: SIM905
    command = [sys.executable, "-m", "urban_massing", *flags]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["buildings"] > 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.gpkg", "a.png"]
