"""python -m lcteach"""

from lcteach.cli import main

main()
