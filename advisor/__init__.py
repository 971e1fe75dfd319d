"""An on-line advisor for rotary vacuum drum and disc filters.

The public surface is the command line, the configuration and the outputs. The Python modules
are internal.
"""

__version__ = "1.0.0"
