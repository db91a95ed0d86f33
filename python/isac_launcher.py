# SPDX-License-Identifier: GPL-3.0-or-later
"""The installed gr_isac command. It stands outside the package, to explain why that won't load."""

import importlib
import os
import sys
import types


def main() -> None:
    """Run gr_isac or, if it cannot be imported, its doctor."""
    # GNU Radio logs to standard output, which here carries results. It reads this on import.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    try:
        cli = importlib.import_module("gnuradio.isac.cli")
    except KeyboardInterrupt:
        sys.exit(130)
    except ImportError as error:
        print(f"gr_isac cannot start: {error}", file=sys.stderr)
        if type(error).__name__ == "TooOldError":  # Its class cannot be imported now.
            sys.exit(1)
        # An empty stand-in for the package lets its doctor load without GNU Radio.
        package = sys.modules["gnuradio.isac"] = types.ModuleType("gnuradio.isac")
        package.__path__ = [os.path.join(os.path.dirname(__file__), "isac")]
        importlib.import_module("gnuradio.isac.install.doctor").report()
        sys.exit(1)
    cli.main(prog_name="gr_isac")


if __name__ == "__main__":
    main()
