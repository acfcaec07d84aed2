import pytest

from platecheck.examine.inputs import script_folder
from platecheck.examine.inputs.script_text import read_script


@pytest.fixture
def copy(tmp_path):
    def copy(text, files):
        for name, content in {"project/runs/plate.py": text, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(content)
        script = tmp_path / "project/runs/plate.py"
        return script_folder.copy_surroundings(script, read_script(script), tmp_path / "scratch/copy")

    return copy


def test_it_has_the_scripts_folder_and_what_the_script_names_above_it(copy):
    files = ["runs/data/deep/a.txt", "meshes/4.msh", "common.py", "time/all.tex", "runs/.git/HEAD"]
    made = copy("import common, time\nopen(f'../meshes/{n}.msh')", {f"project/{name}": "#" for name in files})
    assert [(made.script.parents[1] / name).exists() for name in files] == [True, True, True, False, False]
    assert made.working_folder == made.script.parent


def test_nothing_links_back(copy, tmp_path):
    (tmp_path / "project/runs").mkdir(parents=True)
    (tmp_path / "project/runs/out").symlink_to(tmp_path / "results")
    made = copy("", {"results/u.txt": "mine"} | {"project/runs/plate.py": "pass"})
    assert (made.working_folder / "out/u.txt").read_text() == "mine"
    (made.working_folder / "out/u.txt").write_text("overwritten")
    assert (tmp_path / "results/u.txt").read_text() == "mine"


def test_a_script_that_is_meant_to_run_from_the_current_folder_does(copy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = copy("open('project/plate.msh')", {"project/plate.msh": "#"})
    assert (made.working_folder / "project/plate.msh").exists()


def test_a_large_file_is_copied_only_if_it_is_named(copy, monkeypatch):
    monkeypatch.setattr(script_folder, "_MOST_OTHER_BYTES", 100)
    made = copy("open('fine' + '.msh')", {f"project/runs/{name}": 200 * "#" for name in ("fine.msh", "movie.mp4")})
    assert sorted(path.name for path in made.working_folder.iterdir()) == ["fine.msh", "plate.py"]
    assert made.left_out.name == "movie.mp4"
