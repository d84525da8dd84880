"""This module runs the command line for `python -m bladetwin`."""

from bladetwin.cli import main

main()
