"""`python -m lifsampling`."""

from lifsampling.cli import main

if __name__ == "__main__":
    main()
