"""The `billhook` program, which the native module holds."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the command line, and returns its exit status."""
    # The program has its own answer to Ctrl-C.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A worker takes this very package, and nothing from the folder that it runs in.
    folder = __file__.rsplit("/", 2)[0]
    worker = f"import sys; sys.path.append({folder!r}); from billhook.__main__ import main; sys.exit(main())"
    return _native.main(["billhook", *sys.argv[1:]], [sys.executable, "-I", "-S", "-c", worker])


if __name__ == "__main__":
    sys.exit(main())
