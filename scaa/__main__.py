"""`python -m scaa`, for systems on which the `scaa` command is not on the path."""

from scaa.cli.main import main

if __name__ == "__main__":
    main()
