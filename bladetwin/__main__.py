from bladetwin.cli import main

main()
