"""The map of the code in docs/method.md is true."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/method.md").read_text(encoding="utf-8")


def test_the_folders_stand_in_the_order_of_the_layers():
    table = PAGE.split("| folder | what |")[1].split("\n\n")[0]
    listed = re.findall(r"`(\w+)(?:/|\.py)`(?=[^|\n]*\| [A-Z])", table)
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    _, *layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    assert listed == [layer.strip("()") for layer in reversed(layers)]


def test_each_equation_has_its_place():
    table = PAGE.split("### The paper's equations")[1].split("\n#")[0]
    places = re.findall(r"\| `(\S+\.py)`(.*)\|", table)
    assert len(places) > 20
    for file, names in places:
        folder = ROOT if file.startswith("workflow") else ROOT / "src/trom"
        source = (folder / file).read_text(encoding="utf-8")
        for name in re.findall(r"`(\w+)`", names):
            assert re.search(rf"(def|class) {name}\b", source), (file, name)
