"""`python -m gpusketch` is the `gpusketch` command."""

from gpusketch.cli import main

if __name__ == "__main__":
    main()
