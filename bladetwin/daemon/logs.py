"""This module sends logs to stderr, readable on a terminal and as JSON anywhere else."""

import logging
import sys

import structlog


def configure_logs(level: int = logging.INFO) -> None:
    readable = sys.stderr.isatty()
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="%H:%M:%S" if readable else "iso", utc=not readable),
            structlog.processors.format_exc_info,
            structlog.dev.ConsoleRenderer() if readable else structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: structlog.PrintLogger(sys.stderr),
    )
    # Libraries log URLs and headers, which can hold secrets. Their failures reach us as exceptions.
    logging.getLogger().addHandler(logging.NullHandler())
