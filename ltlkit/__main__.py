"""`python -m ltlkit`."""

from ltlkit.cli import main

if __name__ == "__main__":
    main()
