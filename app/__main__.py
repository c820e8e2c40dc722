from tariffopt.cli import main

main()
