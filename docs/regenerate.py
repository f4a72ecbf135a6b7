"""Run the code of the tutorial, and put what it prints and draws into the page.

Usage: python docs/regenerate.py
"""

import io
import re
import shutil
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

TUTORIAL = Path(__file__).resolve().with_name("tutorial.md")

# A block of code, and the block of its output if one follows directly.
STEP = re.compile(r"```python\n(?P<code>.*?)```\n(?:\n```text\n(?P<output>.*?)```\n)?", re.DOTALL)
PICTURE = re.compile(r"!\[[^]]*\]\(pictures/([^)]+\.png)\)")


def printed_by(code: str, namespace: dict[str, object]) -> str:
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
    return printed.getvalue()


def main() -> None:
    namespace: dict[str, object] = {}

    def with_new_output(step: re.Match[str]) -> str:
        output = printed_by(step["code"], namespace)
        return f"```python\n{step['code']}```\n" + (f"\n```text\n{output}```\n" if output else "")

    with TemporaryDirectory() as folder, chdir(folder):
        page = STEP.sub(with_new_output, TUTORIAL.read_text(encoding="utf-8"))
        for name in PICTURE.findall(page):
            shutil.copyfile(name, TUTORIAL.parent / "pictures" / name)
    TUTORIAL.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
