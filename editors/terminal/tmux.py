"""A program in a terminal of its own: keys go in, and the screen is read back."""

import os
import re
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

# Generous, because only a failing test waits this long.
PATIENCE_SECONDS = int(os.environ.get("PATIENCE_MS", "120000")) / 1000
POLL_SECONDS = 0.05


class Terminal:
    def __init__(self, command: list[str], folder: Path, environment: dict[str, str]) -> None:
        self.folder = folder
        self.environment = {"LANG": "C.UTF-8", "TERM": "xterm-256color", **environment}
        self.tmux("new-session", "-d", "-x", "200", "-y", "40", *command)

    def tmux(self, *arguments: str) -> str:
        # With a socket of its own, it cannot touch a tmux that the developer is using.
        command = ["tmux", "-u", "-f", "/dev/null", "-S", str(self.folder / "tmux.socket"), *arguments]
        return subprocess.check_output(command, cwd=self.folder, env=self.environment, encoding="utf-8")

    def press(self, *keys: str) -> None:
        """Presses keys by their names in tmux, such as Enter or C-x."""
        self.tmux("send-keys", *keys)

    def type(self, text: str) -> None:
        # As bytes, since tmux gives a meaning to a `;` at the end of an argument.
        self.tmux("send-keys", "-H", *(f"{byte:02x}" for byte in text.encode()))

    def screen(self) -> str:
        return self.tmux("capture-pane", "-p")

    def wait(self, what: str, is_shown: Callable[[str], bool]) -> str:
        """Returns the first screen that meets the condition."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not is_shown(screen := self.screen()):
            if time.monotonic() > deadline:
                raise AssertionError(f"timed out waiting for {what}\n{screen}")
            time.sleep(POLL_SECONDS)
        return screen

    def sees(self, *texts: str) -> str:
        """Waits for a line that holds all these texts, in order."""
        pattern = re.compile(".*".join(map(re.escape, texts)))
        return self.wait(" … ".join(texts), lambda screen: pattern.search(screen) is not None)

    def no_longer_sees(self, text: str) -> str:
        return self.wait(f"{text} to go", lambda screen: text not in screen)

    def close(self) -> None:
        self.tmux("kill-server")
