import sys


def main() -> None:
    """The command's entry, which is quiet about Ctrl-C even while its libraries load."""
    try:
        from cipsim.cli import main as command

        command.main()
    except KeyboardInterrupt:
        sys.exit("Interrupted.")


if __name__ == "__main__":
    main()
