"""`python -m noyse`."""

from noyse.cli import main

main()
