"""The tutorial's commands run as they are printed, and give what it quotes."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
from loopback import Services, heights_from

ROOT = Path(__file__).parents[2]


def test_the_tutorial(tmp_path, process):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.DOTALL)
    with Services(heights_from(ROOT / "sample_data/dem"), rows=600) as services:
        for kind, text in blocks:
            if kind == "sh":
                program, *words = shlex.split(text.replace("\\\n", " "))
                if program == "python":
                    done = subprocess.run([sys.executable, *words], cwd=tmp_path, text=True)
                else:
                    done = process(*words, *services.flags * ("--fetch" in words), cwd=tmp_path)
                assert done.returncode == 0, done.stderr
            elif kind == "text":
                assert all(line in done.stdout for line in text.splitlines()), done.stdout
            else:
                files = [*tmp_path.glob("sample_data/*.csv"), *tmp_path.glob("tutorial/*/order.csv")]
                assert text in [file.read_text("utf-8-sig") for file in files]
    assert pd.read_csv(tmp_path / "tutorial/fetched/order.csv")["towers"].sum() == 66
