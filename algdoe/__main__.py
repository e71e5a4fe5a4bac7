from algdoe.cli import main

main()
