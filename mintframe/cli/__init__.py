"""The command line. Nothing heavy is imported until a command runs."""

from collections.abc import Sequence

from mintframe.cli.arguments import parser

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Without ``argv`` the process is the command's."""
    args = parser().parse_args(argv)
    try:
        from mintframe.cli.dispatch import dispatch
    except KeyboardInterrupt:
        return 130
    return dispatch(args, own_process=argv is None)
