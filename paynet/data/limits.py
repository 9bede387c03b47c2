"""Limits far above real use, past which an input is refused before it exhausts the machine."""

from paynet.data.problems import file_error

MAX_BANKS = 50_000
MAX_COLUMNS = 5_000
MAX_LINE_BYTES = 2**20
# For what is read into memory. Payments in text or Parquet files are streamed instead.
MAX_UNPACKED_BYTES = 2**31
MAX_ROWS = 100_000_000


def check_banks(count: int, file: object) -> None:
    """Refuse a table with more banks than any banking system has."""
    if count > MAX_BANKS:
        raise file_error(
            file,
            f"there are {count:,} different banks, and the limit is {MAX_BANKS:,}",
            "Check that the column holds banks, not accounts or transactions.",
        )


def check_shape(rows: int, columns: int, file: object) -> None:
    """Refuse a table that is too wide or too long."""
    if columns > MAX_COLUMNS:
        raise file_error(
            file,
            f"there are {columns:,} columns, and the limit is {MAX_COLUMNS:,}",
            "Keep only the columns you need.",
        )
    if rows > MAX_ROWS:
        raise file_error(
            file,
            f"there are {rows:,} rows, and the limit for this table is {MAX_ROWS:,}",
            "Keep only the periods you need.",
        )


def check_line(length: int, file: object) -> None:
    """Refuse a line too long to be a row of a table."""
    if length > MAX_LINE_BYTES:
        raise file_error(
            file,
            f"a line is longer than the limit of {MAX_LINE_BYTES:,} bytes",
            "Check that the file is a table with one row on each line.",
        )


def check_unpacked(size: int, file: object) -> None:
    """Refuse a file whose contents are too large to hold in memory."""
    if size > MAX_UNPACKED_BYTES:
        raise file_error(
            file,
            f"the unpacked size is past the limit of {MAX_UNPACKED_BYTES:,} bytes",
            "Keep only the rows and columns you need, or split the file.",
        )
