"""Prints pip constraints that hold each dependency, those of the users' extras too, to its lowest version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path(__file__).parents[1].joinpath("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for_users = [
    one for name in extras.keys() - {"test", "test-services", "bench", "lint"} for one in extras[name]
]
for requirement in sorted([*project["dependencies"], *for_users]):
    found = re.match(r"([\w.-]+)>=([\w.]+)", requirement)
    if found is None:
        raise SystemExit(f"{requirement} states no lowest version. Give it one with >=.")
    print(f"{found[1]}=={found[2]}")
