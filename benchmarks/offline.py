"""Make a published asv site work offline: `python -m benchmarks.offline .asv/html`.

asv's page loads its libraries from CDNs. This fetches them from npm and points the page at them.
"""

import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

# The file that the page asks for: the npm package that has it, and its path there.
_LIBRARIES = {
    "jquery-3.3.1.min.js": ("jquery@3.3.1", "dist/jquery.min.js"),
    **{
        f"jquery.flot{part}.min.js": ("jquery.flot@0.8.3", f"jquery.flot{part}.js")
        for part in ("", ".time", ".selection", ".categories")
    },
    "jquery.flot.orderBars.js": ("flot-orderbars@1.0.0", "js/jquery.flot.orderBars.js"),
    "stupidtable.min.js": ("stupid-table-plugin@1.1.3", "stupidtable.min.js"),
    "md5.min.js": ("blueimp-md5@2.19.0", "js/md5.min.js"),
    "bootstrap.min.js": ("bootstrap@3.1.1", "dist/js/bootstrap.min.js"),
    "bootstrap.min.css": ("bootstrap@3.1.1", "dist/css/bootstrap.min.css"),
}
_REMOTE = re.compile(
    r'(src|href)="https://[^"]*/([^"/]+)" integrity="[^"]*" crossorigin="anonymous"'
)


def _unpacked(package: str, store: Path) -> Path:
    """Fetch a package once. `npm pack` runs none of its scripts."""
    folder = store / package
    if not folder.exists():
        store.mkdir(parents=True, exist_ok=True)
        name = subprocess.check_output(["npm", "pack", "--silent", package], cwd=store, text=True)
        with tarfile.open(store / name.split()[-1]) as archive:
            for member in archive:  # `extractall` has no filter before Python 3.11.4
                target = (folder / member.name).resolve()
                if member.isfile() and target.is_relative_to(folder.resolve()):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    target.write_bytes(archive.extractfile(member).read())
    return folder / "package"


def localise(site: Path) -> None:
    def local(link: re.Match[str]) -> str:
        package, path = _LIBRARIES[link[2]]
        source = _unpacked(package, site.parent / "npm")
        shutil.copytree(source, site / "vendor" / package, dirs_exist_ok=True)
        return f'{link[1]}="vendor/{package}/{path}"'

    page = site / "index.html"
    page.write_text(_REMOTE.sub(local, page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    if shutil.which("npm"):
        localise(Path(sys.argv[1]))
    else:
        print("npm was not found, so the site will load its libraries from the internet.")
    print("To view the site: make serve")
