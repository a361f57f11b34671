"""What a person sees in an editor that has no plugin, and that the server cannot tell to refresh."""

import os
import shutil
import tempfile
import unittest
from pathlib import Path

from editors import EDITORS, Helix


class Results(unittest.TestCase):
    def setUp(self) -> None:
        home = Path(tempfile.mkdtemp(dir=os.environ["SCRATCH"]))
        shutil.copytree(os.environ["MODELS"], home, dirs_exist_ok=True)
        self.editor = EDITORS[os.environ["EDITOR_NAME"]](home, "lamp.sk")
        self.addCleanup(self.editor.close)
        self.addCleanup(self.save_screen)
        self.editor.sees("formula darkness")

    def save_screen(self) -> None:
        name = self.id().rpartition(".")[2]
        (Path(os.environ["OUTPUT"]) / f"{name}.txt").write_text(self.editor.screen(), encoding="utf-8")

    def sees_first_results(self) -> None:
        self.editor.sees("assert mostly_on", "✓ 0.75 ≥ 0.7")
        self.editor.sees("formula fails_soon", "0.632121")
        self.editor.sees("formula darkness", "0.25")

    def test_results_appear_without_a_key(self) -> None:
        self.sees_first_results()

    def test_results_follow_each_edit(self) -> None:
        self.sees_first_results()
        self.editor.replace("wear = 1", "wear = 2")
        self.editor.sees("formula darkness", "0.4", "↑ 60%")
        self.editor.sees("assert mostly_on", "✗ 0.6")
        self.editor.no_longer_sees("✓")
        # An edit of the same length in the same place, which Eglot by itself takes for no news.
        self.editor.replace("wear = 2", "wear = 1")
        self.editor.sees("formula darkness", "0.25", "↓ 38%")
        self.editor.sees("assert mostly_on", "✓ 0.75")

    def test_results_follow_an_edit_to_an_import(self) -> None:
        self.editor.visit("workshop.sk")
        self.editor.sees("formula jobs", "1.4455")
        self.editor.visit("workshop.pepa")
        self.editor.sees("think = 1.0")
        self.editor.replace("think = 1.0", "think = 2.0")
        self.editor.sees("think = 2.0")
        self.editor.visit("workshop.sk")
        self.editor.sees("formula jobs")
        if isinstance(self.editor, Helix):
            # It asks for a file's hints only when that file changes, as the manual warns.
            self.editor.replace("Questions", "Queries")
        self.editor.sees("formula jobs", "1.68947")

    def test_a_half_typed_formula_leaves_the_other_results(self) -> None:
        self.sees_first_results()
        self.editor.replace("// The end.", "formula half = 1 +")
        self.editor.sees("formula half = 1 +")
        # A new number shows that these hints were made after the mistake.
        self.editor.replace("horizon = 1", "horizon = 2")
        self.editor.sees("formula fails_soon", "0.864665")
        self.editor.sees("assert mostly_on", "✓ 0.75 ≥ 0.7")
        self.editor.sees("formula darkness", "0.25")
        self.editor.no_longer_sees("stale")

    def test_a_broken_dependency_makes_a_result_stale(self) -> None:
        self.sees_first_results()
        self.editor.replace("horizon = 1", "horizon = oops")
        screen = self.editor.sees("formula fails_soon", "stale, was 0.632121")
        self.assertRegex(screen, r"assert mostly_on.*; +✓ 0\.75")
        self.editor.replace("wear = 1", "wear = oh")
        self.editor.sees("assert mostly_on", "stale, was ✓ 0.75")
        self.editor.replace("wear = oh", "wear = 1")
        self.editor.replace("horizon = oops", "horizon = 1")
        self.editor.no_longer_sees("stale")
        self.sees_first_results()
