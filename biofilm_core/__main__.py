from biofilm_core.cli.main import main

main()
