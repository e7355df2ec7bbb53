from basepoint_cli.main import main

main()
