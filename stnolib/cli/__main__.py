from stnolib.cli import main

main()
