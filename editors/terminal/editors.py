"""Helix and Emacs, set up with nothing but the code that the manual gives for them."""

import os
import re
from abc import ABC, abstractmethod
from pathlib import Path

from tmux import Terminal

MANUAL = Path(__file__).parents[2] / "docs" / "editors.md"


def code_blocks(heading: str) -> list[str]:
    """The code in one section of the manual."""
    section = MANUAL.read_text(encoding="utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"^```\w+\n(.*?)^```$", section, re.MULTILINE | re.DOTALL)


class Editor(Terminal, ABC):
    def __init__(self, home: Path, file: str) -> None:
        programs = home / "bin"
        programs.mkdir()
        (programs / "stoklaim-lsp").symlink_to(os.environ["STOKLAIM_LSP"])
        command = [os.environ["EDITOR_PROGRAM"], *self.set_up(home), file]
        super().__init__(command, home, {"HOME": str(home), "PATH": f"{programs}:{os.environ['PATH']}"})

    @abstractmethod
    def set_up(self, home: Path) -> list[str]:
        """Writes the configuration, and returns the editor's options."""

    @abstractmethod
    def replace(self, old: str, new: str) -> None:
        """Finds a text that occurs once, and types another in its place."""

    @abstractmethod
    def visit(self, file: str) -> None:
        """Shows this file in place of the current one, which stays open."""


class Helix(Editor):
    def set_up(self, home: Path) -> list[str]:
        languages, config = code_blocks("Helix")
        folder = home / ".config" / "helix"
        folder.mkdir(parents=True)
        (folder / "languages.toml").write_text(languages, encoding="utf-8")
        (folder / "config.toml").write_text(config, encoding="utf-8")
        return []

    def replace(self, old: str, new: str) -> None:
        self.type("%s" + re.sub(r"[][(){}.*+?|^$\\]", r"\\\g<0>", old))
        self.press("Enter")
        self.type("c")
        self.sees(" INS ")
        self.type(new)
        self.press("Escape")
        # A key that came right after Escape would be read as Alt with that key.
        self.sees(" NOR ")

    def visit(self, file: str) -> None:
        self.type(f":open {file}")
        self.press("Enter")


class Emacs(Editor):
    def set_up(self, home: Path) -> list[str]:
        (init,) = code_blocks("Emacs")
        folder = home / ".emacs.d"
        folder.mkdir()
        (folder / "init.el").write_text(init, encoding="utf-8")
        # Compiling Eglot in the background would only slow the test.
        (folder / "early-init.el").write_text("(setq native-comp-jit-compilation nil)", encoding="utf-8")
        return ["--no-window-system", "--no-splash"]

    def replace(self, old: str, new: str) -> None:
        self.press("M-<", "C-s")
        self.type(old)
        self.press("Enter", *["BSpace"] * len(old))
        self.type(new)

    def visit(self, file: str) -> None:
        self.press("C-x", "C-f")
        self.type(file)
        self.press("Enter")


EDITORS: dict[str, type[Editor]] = {"helix": Helix, "emacs": Emacs}
