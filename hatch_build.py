"""Makes an editable install that editors and type checkers can read.

They run no import hook, so they need a folder called `ktoll` on the path, and a clone may have any name. This builds
one in `.editable`, out of links to the source folders.
"""

import shutil
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Python skips the links, so that tracebacks, debuggers and the paths of data files name the real files.
REDIRECT = """import os

__path__ = [os.path.dirname(os.path.dirname(os.path.dirname(__file__)))]
"""
PTH_ENCODING = "utf-8" if sys.version_info >= (3, 13) else "locale"  # as Python reads it


def link_folder(link: Path, target: Path) -> None:
    if sys.platform == "win32":
        from _winapi import CreateJunction  # unlike a symbolic link, it needs no special right

        CreateJunction(str(target), str(link))
    else:
        link.symlink_to(target)


class EditableLinks(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            return
        top = Path(self.root)
        site = top / ".editable"
        if site.exists():
            shutil.rmtree(site)  # it removes links and junctions, and does not follow them
        package = site / "ktoll"
        package.mkdir(parents=True)
        (package / "__init__.py").write_text((top / "__init__.py").read_text("utf-8") + REDIRECT, "utf-8")
        (package / "py.typed").touch()
        try:
            for source in top.glob("*/__init__.py"):
                link_folder(package / source.parent.name, source.parent)
        except OSError as error:
            self.app.display_warning(
                f"ktoll will run, but editors will not find it, as this disk takes no links: {error}"
            )
        (site / "ktoll.pth").write_text(f"{site}\n", PTH_ENCODING)
        build_data["force_include_editable"] = {str(site / "ktoll.pth"): "ktoll.pth"}
