"""The job that writes a summary as CSV, LaTeX and Parquet."""

import pyarrow as pa
import pyarrow.parquet as pq

from deepo.files import stamps
from deepo.files.atomic import replacing, write_text
from deepo.suite.formats import as_csv, as_latex
from deepo.workflow.product import Product


def summarise(product: Product) -> None:
    summary, (parquet, csv, tex) = product.compute(), product.files
    write_text(csv, as_csv(summary))
    write_text(tex, as_latex(summary))
    table = pa.Table.from_pandas(summary, preserve_index=False)
    metadata = table.schema.metadata | {stamps.KEY: product.stamp}
    with replacing(parquet) as temporary:  # last, as its stamp vouches for all three
        pq.write_table(table.replace_schema_metadata(metadata), temporary)
