"""A new user of an installed FunBo, who has an empty home and nothing on the path."""

import json
import os
import pwd
import re
import shutil
import subprocess
from pathlib import Path

from funbo_engine import load_study, run
from funbo_engine.package_data import examples

ROOT = Path(__file__).resolve().parents[2]
PLATE_Q, PLATE_LIMIT = 37.48, 36.02
DEVICES = ["fr4-tag", "sensor-board"]


class User:
    def __init__(self, programs, home, unprivileged=False):
        self.programs, self.home, self._account = programs, home, {}
        home.mkdir()
        self.environment = {"HOME": str(home), "PATH": str(home / "no-programs"), "LANG": "C.UTF-8"}
        self.environment["DISPLAY"] = os.environ["DISPLAY"]
        if "XAUTHORITY" in os.environ:
            self.environment["XAUTHORITY"] = shutil.copy(
                os.environ["XAUTHORITY"], home / ".Xauthority"
            )
        if unprivileged and os.geteuid() == 0:  # Root would write to a read-only folder.
            nobody = pwd.getpwnam("nobody")
            self._account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (home, *home.iterdir()):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)

    def start(self, *command, variables=(), **streams):
        return subprocess.Popen(
            [str(word) for word in command],
            cwd=self.home,
            env=self.environment | dict(variables),
            text=True,
            **self._account,
            **streams,
        )

    def run(self, *command, status=0, **variables):
        """What the command prints, or else, where it is to fail, its complaint."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = self.start(*command, variables=variables, **pipes)
        try:
            output, errors = process.communicate(timeout=300)
        finally:
            process.kill()
        assert process.returncode == status, errors
        # A shape for a board always comes with a note on where to place it.
        others = re.sub(r"(?m)^Warning: metal(\.kicad_mod|-gerber\.zip): .*", "", errors)
        assert "Traceback" not in others and "Warning:" not in others, errors
        return errors if status else output

    def cli(self, *arguments, **options):
        return self.run(self.programs / "funbo-cli", *arguments, **options)

    def json(self, *arguments):
        return json.loads(self.cli(*arguments, "--json"))


def check_device(user, study):
    """Run an installed example with a tolerance, and compare it with the source's own result."""
    (found,) = user.json("run", study, "--out", study.stem, "--formats", "pdf,report")["points"]
    (expected,) = run(load_study(examples()[study.stem])).points
    assert found["status"] == "optimal" and found["limit"]["converged"]
    assert found.get("verdict") == expected.verdict
    assert abs(found["limit"]["value"] - expected.limit.value) < expected.limit.error
    assert (user.home / study.stem / "report.pdf").exists()
