"""The manual's commands run as they are printed, and its generated pages are up to date."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from loopback import Services, heights_from
from terrains import run

from solargis.api.demo import copy_sample

ROOT = Path(__file__).parents[2]
_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = {
    page.relative_to(ROOT).as_posix(): _BLOCK.findall(page.read_text("utf-8"))
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
@pytest.mark.parametrize("page", PAGES)
def test_a_page_s_commands_run_and_give_what_it_quotes(page, tmp_path, monkeypatch):
    """`sh` and `python` blocks are run. A `text` block after `sh` is in its output, and `csv` in a file."""
    copy_sample(tmp_path)
    (tmp_path / "workflows").symlink_to(ROOT / "workflows")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))  # for `qgis install`
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    names, output = {}, None
    with Services(heights_from(ROOT / "sample_data/dem"), rows=600):
        for kind, text in PAGES[page]:
            if kind == "sh":
                output = ""
                for line in text.replace("\\\n", " ").strip().splitlines():
                    program, *words = shlex.split(line, comments=True)
                    assert program == "solargis", f"No test can run '{line}'. Mark its block as console."
                    done = run(*words)
                    assert done.exit_code == 0, f"{line}\n{done.output}"
                    output += done.output
                continue
            if kind == "python":
                exec(text, names)
            elif kind == "text" and output is not None:
                assert [line for line in text.splitlines() if line not in output] == [], output
            elif kind == "toml" and (name := re.match(r"# (\S+\.toml)\n", text)):
                Path(name[1]).write_text(text, encoding="utf-8")
            elif kind == "csv" and page == "docs/tutorial.md":
                assert text in [file.read_text("utf-8-sig") for file in tmp_path.rglob("*.csv")]
            output = None


def test_the_generated_reference_is_up_to_date():
    pages = runpy.run_path(ROOT / "docs/make_reference.py")["pages"]()
    stale = [path.name for path, text in pages.items() if path.read_text("utf-8") != text]
    assert not stale, "Run: python docs/make_reference.py"
