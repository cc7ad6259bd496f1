from vnclear.cli.app import main

main()
