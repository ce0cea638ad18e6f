"""Users' tables and traces: read from whatever a laboratory has, and written for its spreadsheets."""

from siterack.client.files.curve import Curve
from siterack.client.files.kinds import read_as
from siterack.client.files.library import Understood, library_table, understand
from siterack.client.files.reader import read_table
from siterack.client.files.writer import write_columns

__all__ = ["Curve", "Understood", "library_table", "read_as", "read_table", "understand", "write_columns"]
