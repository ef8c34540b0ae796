"""The job that writes a figure as PDF and PNG, each with a record of what made it."""

import json
import threading

from deepo.drawing.style import save, styled
from deepo.workflow.product import Product

_DRAWING = threading.Lock()  # matplotlib's style is global


def draw(product: Product) -> None:
    record = {
        "Keywords": product.stamp,
        "Subject": json.dumps({"function": product.function, "config": product.settings}),
    }
    with _DRAWING, styled():
        figure = product.compute()
        for path in product.files:
            save(figure, path, record)
