"""This package writes bladetwin's files: JSON, reports and tables of results."""

from adapters.output.condition import condition_frame
from adapters.output.documents import make_folder, replacing, to_json, write_json_lines, write_report
from adapters.output.results import results_frame, results_writer
from adapters.output.streaming import Sink, Write, frame_writer

__all__ = [
    "Sink",
    "Write",
    "condition_frame",
    "frame_writer",
    "make_folder",
    "replacing",
    "results_frame",
    "results_writer",
    "to_json",
    "write_json_lines",
    "write_report",
]
