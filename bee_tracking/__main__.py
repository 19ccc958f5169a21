"""`python -m bee_tracking` is `bee-tracking`."""

from bee_tracking.cli.main import main

if __name__ == "__main__":
    main()
