"""The job that writes a figure as PDF and PNG, each with the settings that made it."""

import json
import shutil
import tempfile
import threading
from pathlib import Path

import numpy as np
from PIL import Image

from deepo.digests import file_digest
from deepo.drawing.style import save, styled
from deepo.files.atomic import replacing
from deepo.workflow.product import Product

_DRAWING = threading.Lock()  # matplotlib's style is global
_UNSEEN = 8  # of 255: what another processor's rounding does to the edge of a line


def draw(product: Product) -> None:
    """A picture that is already there keeps its bytes, so that git sees no change."""
    config = dict(product.settings)
    style = config.pop("style")
    record = {"Subject": json.dumps({"function": product.function, "config": config})}
    with _DRAWING, styled(**style), tempfile.TemporaryDirectory() as folder:
        figure = product.compute()
        png, pdf = drawn = [Path(folder, path.name) for path in product.files]
        save(figure, pdf, record)
        save(figure, png, record | {"Keywords": file_digest(pdf)})
        if not _shows(png, *product.files):
            for path, new in zip(product.files, drawn, strict=True):
                with replacing(path) as temporary:
                    shutil.copyfile(new, temporary)
    product.write_stamp()


def _shows(picture: Path, *files: Path) -> bool:
    """Whether both files are whole, and look like `picture`. The PNG vouches for the PDF."""
    png, pdf = files
    try:
        with Image.open(png) as whole:
            whole.verify()
        with Image.open(png) as old, Image.open(picture) as new:
            expected = new.size, new.mode, new.info | {"Keywords": file_digest(pdf)}
            if (old.size, old.mode, old.info) != expected:
                return False
            return bool(np.abs(np.array(old, np.int16) - np.array(new)).max() <= _UNSEEN)
    except (OSError, SyntaxError):  # Pillow raises either for a damaged file
        return False
