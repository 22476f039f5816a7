"""A pytest plugin that runs the ``>>>`` examples of each page of the manual.

A page is one doctest, run in an empty folder. A ``code-block`` whose caption is a file name is written
there first, so the examples can load the very file that the reader sees.
"""

import contextlib
import doctest
import re
import tempfile
from pathlib import Path

import pytest

MANUAL = Path(__file__).parents[1]
FENCE = re.compile(r"^ *(```|:::).*$", re.MULTILINE)
LISTING = re.compile(r"^```\{code-block\}.*\n:caption: ([\w-]+\.\w+)\n((?s:.*?))^```", re.MULTILINE)


def pytest_collect_file(file_path, parent):
    if file_path.suffix == ".md" and MANUAL in file_path.parents and ">>>" in file_path.read_text("utf-8"):
        return Page.from_parent(parent, path=file_path)
    return None


class Page(pytest.File):
    def collect(self):
        yield Examples.from_parent(self, name="examples")


class Examples(pytest.Item):
    def runtest(self):
        text = self.path.read_text("utf-8")
        # A closing fence would pass for expected output.
        test = doctest.DocTestParser().get_doctest(FENCE.sub("", text), {}, self.path.name, str(self.path), 0)
        runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
        output = []
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for name, content in LISTING.findall(text):
                Path(name).write_text(content.lstrip("\n"), "utf-8")
            if runner.run(test, out=output.append).failed:
                pytest.fail("".join(output), pytrace=False)

    def reportinfo(self):
        return self.path, 0, f"examples in {self.path.name}"
