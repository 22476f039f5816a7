"""``python -m dynsys`` is the ``dynsys`` command."""

from dynsys.cli import main

if __name__ == "__main__":
    main()
