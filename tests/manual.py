"""Follows a page of the manual as a reader would: saves its files, runs its examples, reads the output."""

import io
import os
import re
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

import psutil
from support import ROOT, cli, write

PAGES = sorted(str(path.relative_to(ROOT)) for path in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks_of(page):
    """The prose before each block, its language, and its content."""
    parts = re.split(r"(?s)```(\w*)\n(.*?)```", text_of(page))
    return list(zip(parts[:-1:3], parts[1::3], parts[2::3], strict=True))


class Reader(ExitStack):
    def __init__(self):
        super().__init__()
        self.output, self._names = "", {}
        self._environment = {
            **os.environ,
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        }
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self._port = str(probe.getsockname()[1])

    def follow(self, page):
        for prose, language, code in blocks_of(page):
            prose = " ".join(prose.split())
            for name, old, new in re.findall(r"In `(\S+)`, replace `(.*?)` with `(.*?)`", prose):
                before = Path(name).read_text(encoding="utf-8")
                assert old in before
                write(name, before.replace(old, new))
            if named := re.search(r"[Ss]ave [\w ]+ as `(\S+)`:$", prose):
                write(named[1], code)
            if language == "yaml":
                self._run_step(re.search(r"run: \|\n(.*)", code)[1])
            elif not named:
                {"python": self._run_python, "sh": self._run_commands, "text": self._expect}[language](code)

    def _expect(self, lines):
        for line in lines.splitlines():
            assert " ".join(line.split()) in " ".join(self.output.split())

    def _run_python(self, code):
        with redirect_stdout(io.StringIO()) as printed:
            exec(code, self._names)
        self.output = printed.getvalue()

    def _run_step(self, line):
        self._environment["GITHUB_STEP_SUMMARY"] = "summary.md"
        self._shell(f"set -o pipefail; {line}")

    def _run_commands(self, lines):
        self.output = ""
        for line in lines.replace("\\\n", "").replace("8786", self._port).splitlines():
            command, _, file = line.partition(" > ")
            program, *words = shlex.split(command, comments=True)
            if program == "csf-bench":
                result = cli("", *words)
                self.output += result.output
                if file:
                    write(file, result.stdout)
            elif words[-1] == "&":
                self._start([program, *words[:-1]])
            elif program in ("make", "pip", "."):
                self._rehearse(program, words)
            else:
                self._shell(line, folder=ROOT if program == "pytest" else None)

    def _rehearse(self, program, words):
        """These install packages, or would run this very test. `.ci/run` does them for real."""
        if program == "make":
            plan = self._shell(shlex.join(["make", "--dry-run", "--always-make", *words]), folder=ROOT)
            parts = " ".join(re.findall(r"-m benchmarks (.*)", plan)).split()
            assert all(f'"{part}":' in text_of("benchmarks/__main__.py") for part in parts)
        elif program == "pip":
            extras = re.fullmatch(r"\.\[(.*)\]", words[-1])[1].split(",")
            assert all(f"\n{extra} = [" in text_of("pyproject.toml") for extra in extras)
        else:
            assert f"VENV ?= {words[0].removesuffix('/bin/activate')}\n" in text_of("Makefile")

    def _shell(self, line, folder=None):
        done = subprocess.run(
            ["bash", "-c", line], cwd=folder, env=self._environment, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
        return done.stdout

    def _start(self, words):
        process = psutil.Popen(words, env=self._environment, stderr=subprocess.DEVNULL)

        @self.callback
        def end():
            for one in [*process.children(recursive=True), process]:
                one.kill()
            process.wait()
