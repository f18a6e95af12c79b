"""The ``evsense`` program, which ``python -m evsense`` runs too."""

import sys


def program() -> int:
    """Run the command line as a whole process, and give its exit status.

    ``main`` looks after Ctrl-C while it runs. This covers the moments before and after.
    """
    try:
        import signal

        from .cli.main import main

        try:
            return main()
        finally:
            # Only tidying up is left, such as ending the workers, and that must be finished.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
    except KeyboardInterrupt:
        print("evsense: error: interrupted", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(program())
